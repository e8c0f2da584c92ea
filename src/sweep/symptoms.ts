import { compareNames } from '../fs/byte-path.ts'
import { byCriteria, type Criterion, lowestFirst, trueFirst } from '../judge/criteria.ts'
import { mostHarmFirst } from '../judge/ranking.ts'
import { type HarmedFile, rankOfFile } from '../locate/harmed-files.ts'
import { groupBy } from '../run/group-by.ts'
import type { Assessment } from './assess.ts'
import type { Example } from './story.ts'

/** A finding that does not recur may have been caused by an earlier run, so a few other examples are tried. */
const MOST_EXAMPLES = 3

interface RankedExample extends Example {
  /** The position in the plan breaks ties, so that the ranking does not depend on which run ended first. */
  order: number
  fileRank: number
}

/** A symptom groups the runs whose findings have one id. It becomes one finding in the report. */
export interface Symptom {
  /** Each run is identified by a serial number. */
  runs: Set<number>
  /** Lists the file of each finding in those runs. */
  harmed: HarmedFile[]
  /** The best example comes first: the most harmful, then the one on the most valuable file, then the simplest. */
  examples: [RankedExample, ...RankedExample[]]
}

const mostHarm: Criterion<RankedExample> = (a, b) => mostHarmFirst(a.finding, b.finding)
const fewerRules = lowestFirst<RankedExample>(({ assessment }) => assessment.rules.length)
/** A full disk is preferred, since it is the fault that users are most likely to see. */
const fullDisk = trueFirst<RankedExample>(({ assessment }) => assessment.rules.at(-1)?.error === 'ENOSPC')
const earlierInPlan = lowestFirst<RankedExample>(({ order }) => order)
const moreValuableFile = lowestFirst<RankedExample>(({ fileRank }) => fileRank)
const bestExampleFirst = byCriteria(mostHarm, moreValuableFile, fewerRules, fullDisk, earlierInPlan)
const simplestFirst = byCriteria(mostHarm, fewerRules, fullDisk, earlierInPlan)

export class Symptoms {
  readonly #byId = new Map<string, Symptom>()
  #runs = 0

  get size(): number {
    return this.#byId.size
  }

  /** Confirming needs one fresh run for each trial that is the best example of a symptom. */
  get freshRunsNeeded(): number {
    return new Set(this.examples.map(({ assessment }) => assessment)).size
  }

  /** Returns the best example of each symptom. */
  get examples(): Example[] {
    return [...this.#byId.values()].map(({ examples }) => examples[0])
  }

  add(assessment: Assessment, order: number): void {
    const run = this.#runs++
    for (const [id, findings] of groupBy(assessment.findings, ({ id }) => String(id))) {
      const { runs = new Set<number>(), harmed = [], examples = [] } = this.#byId.get(id) ?? {}
      harmed.push(...findings.map(({ path, severity }) => ({ path, severity })))
      const [best] = findings
        .map((finding) => ({ assessment, finding, order, fileRank: rankOfFile(finding.path, assessment.run.trace) }))
        .sort(bestExampleFirst)
      const ranked = [...examples, best as RankedExample].sort(bestExampleFirst).slice(0, MOST_EXAMPLES)
      this.#byId.set(id, { runs: runs.add(run), harmed, examples: ranked as Symptom['examples'] })
    }
  }

  /** Returns the symptoms with the worst first, and Node's own bugs last. */
  list(): Symptom[] {
    const inOrder = ([idA, a]: [string, Symptom], [idB, b]: [string, Symptom]): number => {
      const [first, second] = [a.examples[0], b.examples[0]]
      return simplestFirst(first, second) || compareNames(idA, idB)
    }
    return [...this.#byId].sort(inOrder).map(([, symptom]) => symptom)
  }
}
