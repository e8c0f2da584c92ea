import { canFail, isAgainstWorkload } from '../judge/ranking.ts'
import { withReturnedFailure } from '../judge/returned-failure.ts'
import type { SweepCell, SweepRow } from '../judge/verdict.ts'
import { shortenPaths, shownCalls } from '../run/shorten-paths.ts'
import type { Assessment } from './assess.ts'
import type { ChosenCall } from './choose-calls.ts'
import { excerptOf } from './excerpt.ts'
import type { FaultTrial } from './plan.ts'
import type { Session } from './session.ts'
import { replayScenario } from './story.ts'

export type TrialOutcome = Assessment | 'unfired' | 'unsupported'

/** Collects the result of each fault on each call. */
export class FaultMap {
  readonly #session: Session
  readonly #cells = new Map<ChosenCall, Map<string, SweepCell>>()

  constructor(session: Session) {
    this.#session = session
  }

  add({ site, label }: FaultTrial, tried: TrialOutcome): void {
    this.#cells.set(site, (this.#cells.get(site) ?? new Map()).set(label, this.#cellOf(label, tried)))
  }

  /** Adds a trial with a second fault. The trial of its first fault must have been added already. */
  addDeeper({ site, label }: FaultTrial, tried: TrialOutcome): void {
    const cell = this.#cells.get(site)?.get(label)
    if (cell && typeof tried !== 'string' && this.#statusOf(tried) === 'mishandled')
      cell.deeperKinds = [...new Set([...(cell.deeperKinds ?? []), ...tried.findings.map(({ kind }) => kind)])]
  }

  /** Returns the rows in the order of the recorded run. */
  rows(): SweepRow[] {
    const inOrder = [...this.#cells].sort(([a], [b]) => a.call.seq - b.call.seq)
    return inOrder.map(([{ call, address, faults }, cells]) => {
      const location = this.#session.locator.innermost(call.context?.stack)?.frame.location
      return {
        op: address.op,
        path: address.glob,
        nth: address.nth,
        location: location && shortenPaths(location, this.#session.reference.faultFree.run),
        cells: faults.flatMap(({ label }) => cells.get(label) ?? []),
      }
    })
  }

  #statusOf({ run, findings }: Assessment): SweepCell['status'] {
    if (findings.some((finding) => canFail(finding, this.#session.reference.checks))) return 'mishandled'
    if (findings.length > 0) return findings.some(isAgainstWorkload) ? 'warning' : 'runtime'
    const { outcome } = withReturnedFailure(run, this.#session.reference.faultFree.run)
    return outcome === 'success' ? 'survived' : 'reported'
  }

  #cellOf(label: string, tried: TrialOutcome): SweepCell {
    if (typeof tried === 'string') return { fault: label, status: tried }
    const { run, findings } = tried
    const rules = tried.rules.filter((_, index) => run.fired?.[index])
    return {
      fault: label,
      status: this.#statusOf(tried),
      ...(findings.length > 0 && { kinds: [...new Set(findings.map(({ kind }) => kind))] }),
      ...(this.#session.options.detailedMap && {
        excerpt: shownCalls(excerptOf(run), run),
        replayScenario: replayScenario(this.#session, { title: label, rules, run, findings }),
      }),
    }
  }
}
