import { compareNames } from '../fs/byte-path.ts'
import { byCriteria, type Criterion, lowestFirst, trueFirst } from '../judge/criteria.ts'
import { mostHarmFirst } from '../judge/ranking.ts'
import { type HarmedFile, rankOfFile } from '../locate/harmed-files.ts'
import { groupBy } from '../run/group-by.ts'
import type { Assessment } from './assess.ts'
import type { Example } from './story.ts'

/** A run that does not repeat may have been spoiled by an earlier one, so a few others are tried. */
const MOST_EXAMPLES = 3

interface RankedExample extends Example {
  /** Its place in the plan, which decides between equals whichever run ended first. */
  order: number
  /** See `rankOfFile`. */
  fileRank: number
}

/** The runs that gave findings with one id. It becomes one finding of the report. */
export interface Symptom {
  /** A number for each run. */
  runs: Set<number>
  /** The file of each finding in those runs. */
  harmed: HarmedFile[]
  /** The worst, and then the simplest, first. */
  examples: [RankedExample, ...RankedExample[]]
}

const mostHarm: Criterion<RankedExample> = (a, b) => mostHarmFirst(a.finding, b.finding)
const fewerRules = lowestFirst<RankedExample>(({ assessment }) => assessment.rules.length)
/** It is the fault that users meet. */
const fullDisk = trueFirst<RankedExample>(({ assessment }) => assessment.rules.at(-1)?.error === 'ENOSPC')
const earlierInPlan = lowestFirst<RankedExample>(({ order }) => order)
const dearerFile = lowestFirst<RankedExample>(({ fileRank }) => fileRank)
const bestExampleFirst = byCriteria(mostHarm, dearerFile, fewerRules, fullDisk, earlierInPlan)
const simplestFirst = byCriteria(mostHarm, fewerRules, fullDisk, earlierInPlan)

export class Symptoms {
  readonly #byId = new Map<string, Symptom>()
  #runs = 0

  get size(): number {
    return this.#byId.size
  }

  /** One for each run that is the simplest example of some. */
  get freshRunsNeeded(): number {
    return new Set(this.examples.map(({ assessment }) => assessment)).size
  }

  /** The simplest example of each. */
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

  /** The worst first, with Node's own bugs last. */
  list(): Symptom[] {
    const inOrder = ([idA, a]: [string, Symptom], [idB, b]: [string, Symptom]): number => {
      const [first, second] = [a.examples[0], b.examples[0]]
      return simplestFirst(first, second) || compareNames(idA, idB)
    }
    return [...this.#byId].sort(inOrder).map(([, symptom]) => symptom)
  }
}
