import type { CheckedRun } from '../../checks/check-run.ts'
import { FINDING_KINDS, type Finding } from '../../checks/finding.ts'
import { compareNames } from '../../fs/byte-path.ts'
import { explain } from '../replay-file.ts'
import type { Runner } from '../runner.ts'
import { sameCause, shrink } from '../shrink.ts'
import type { Story } from '../verdict.ts'

/** A run that does not repeat may have been spoiled by an earlier one, so a few others are tried. */
const MOST_WITNESSES = 3

interface Witness {
  checked: CheckedRun
  finding: Finding
  /** Its place in the plan, which decides between equals whichever run ended first. */
  order: number
}

/** The runs that showed one kind of finding at one place in the code. */
export interface Cause {
  count: number
  /** Simplest first. */
  witnesses: [Witness, ...Witness[]]
}

/** Fewer rules make the better witness, and among as many, a full disk: it is the fault that users meet. */
const remoteness = ({ rules }: CheckedRun): number => 2 * rules.length + Number(rules.at(-1)?.error !== 'ENOSPC')

export class Causes {
  readonly #causes = new Map<string, Cause>()

  get size(): number {
    return this.#causes.size
  }

  add(checked: CheckedRun, findings: readonly Finding[], order: number): void {
    // Without a line of code, the call that was failed is the nearest thing to a place.
    const keyOf = ({ kind, origin, location }: Finding): string =>
      `${kind} ${origin} ${location ?? checked.rules.at(-1)?.op}`
    for (const [key, finding] of new Map(findings.toReversed().map((each) => [keyOf(each), each]))) {
      const { count = 0, witnesses = [] } = this.#causes.get(key) ?? {}
      const ranked = [...witnesses, { checked, finding, order }].sort(
        (a, b) => remoteness(a.checked) - remoteness(b.checked) || a.order - b.order,
      )
      this.#causes.set(key, { count: count + 1, witnesses: ranked.slice(0, MOST_WITNESSES) as Cause['witnesses'] })
    }
  }

  /** Most severe first, with Node's own bugs last. */
  list(): Cause[] {
    const rank = ({ witnesses: [{ finding }] }: Cause): number =>
      FINDING_KINDS.indexOf(finding.kind) + (finding.origin === 'runtime' ? FINDING_KINDS.length : 0)
    return [...this.#causes]
      .sort(([keyA, a], [keyB, b]) => rank(a) - rank(b) || compareNames(keyA, keyB))
      .map(([, cause]) => cause)
  }
}

/** Repeats a cause in a fresh process and shrinks it. Undefined if it does not show again. */
export async function confirm(runner: Runner, { witnesses }: Cause): Promise<Omit<Witness, 'order'> | undefined> {
  for (const witness of witnesses) {
    const shownBy = ({ findings }: CheckedRun): Finding | undefined =>
      findings.find((other) => sameCause(other, witness.finding))
    const again = await runner.runWith(witness.checked.rules).catch(() => undefined)
    if (!again || !shownBy(again)) continue
    const checked = await shrink(runner, again, (candidate) => shownBy(candidate) !== undefined).catch(() => again)
    return { checked, finding: shownBy(checked) as Finding }
  }
  return undefined
}

export function toFinding(
  runner: Runner,
  { count, witnesses }: Cause,
  confirmed: Omit<Witness, 'order'> | undefined,
  save?: string,
): Finding & Story {
  const { checked, finding } = confirmed ?? witnesses[0]
  return explain(runner, checked, { ...finding, count, ...(!confirmed && { unconfirmed: true }) }, save)
}
