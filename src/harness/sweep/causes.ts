import type { CheckedRun } from '../../checks/check-run.ts'
import { byCriteria, lowestFirst, trueFirst } from '../../checks/criteria.ts'
import { FINDING_KINDS, type Finding } from '../../checks/finding.ts'
import { compareNames } from '../../fs/byte-path.ts'
import type { Example } from '../replay-file.ts'
import type { Runner } from '../runner.ts'
import { sameCause, shrink } from '../shrink.ts'

/** A run that does not repeat may have been spoiled by an earlier one, so a few others are tried. */
const MOST_EXAMPLES = 3

interface RankedExample extends Example {
  /** Its place in the plan, which decides between equals whichever run ended first. */
  order: number
}

/** The runs that showed one kind of finding at one place in the code. */
export interface Cause {
  count: number
  /** Simplest first. */
  examples: [RankedExample, ...RankedExample[]]
}

const fewerRules = lowestFirst<RankedExample>(({ checked }) => checked.rules.length)
/** It is the fault that users meet. */
const fullDisk = trueFirst<RankedExample>(({ checked }) => checked.rules.at(-1)?.error === 'ENOSPC')
const earlierInPlan = lowestFirst<RankedExample>(({ order }) => order)
const simplestFirst = byCriteria(fewerRules, fullDisk, earlierInPlan)

const workloadsOwn = trueFirst<Finding>(({ origin }) => origin === 'workload')
const isError = trueFirst<Finding>(({ severity }) => severity === 'error')
const worseKind = lowestFirst<Finding>(({ kind }) => FINDING_KINDS.indexOf(kind))
const worstFirst = byCriteria(workloadsOwn, isError, worseKind)

export class Causes {
  readonly #causes = new Map<string, Cause>()

  get size(): number {
    return this.#causes.size
  }

  add(checked: CheckedRun, findings: readonly Finding[], order: number): void {
    // Without a line of code, the call that was failed is the nearest thing to a place.
    const keyOf = ({ kind, severity, origin, location }: Finding): string =>
      `${kind} ${severity} ${origin} ${location ?? checked.rules.at(-1)?.op}`
    for (const [key, finding] of new Map(findings.toReversed().map((each) => [keyOf(each), each]))) {
      const { count = 0, examples = [] } = this.#causes.get(key) ?? {}
      const ranked = [...examples, { checked, finding, order }].sort(simplestFirst)
      this.#causes.set(key, { count: count + 1, examples: ranked.slice(0, MOST_EXAMPLES) as Cause['examples'] })
    }
  }

  /** The worst first, with Node's own bugs last. */
  list(): Cause[] {
    return [...this.#causes]
      .sort(
        ([keyA, a], [keyB, b]) => worstFirst(a.examples[0].finding, b.examples[0].finding) || compareNames(keyA, keyB),
      )
      .map(([, cause]) => cause)
  }
}

/** Repeats a cause in a fresh process and shrinks it. Undefined if it does not show again. */
export async function confirm(runner: Runner, { examples }: Cause): Promise<Example | undefined> {
  for (const example of examples) {
    const shownBy = ({ findings }: CheckedRun): Finding | undefined =>
      findings.find((other) => sameCause(other, example.finding))
    const again = await runner.runWith(example.checked.rules).catch(() => undefined)
    if (!again || !shownBy(again)) continue
    const checked = await shrink(runner, again, (candidate) => shownBy(candidate) !== undefined).catch(() => again)
    return { checked, finding: shownBy(checked) as Finding }
  }
  return undefined
}
