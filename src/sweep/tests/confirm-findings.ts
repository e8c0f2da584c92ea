// A finding in a test is confirmed only if the fault produces it twice, and the test still passes without the fault.
import { couldHappen } from '../../faults/in-practice.ts'
import type { Finding } from '../../judge/finding.ts'
import type { Trial } from '../../judge/trial.ts'
import { type Assessment, assess } from '../assess.ts'
import { runFaultFree } from '../record.ts'
import type { Session } from '../session.ts'
import { shownAgain } from '../shrink.ts'

export const hasFired = ({ run }: Assessment): boolean => Boolean(run.fired?.[0]) && run.faultedCalls.every(couldHappen)

const keyOf = ({ id, severity }: Finding): string => `${id} ${severity}`

export class Confirmations {
  readonly #confirmed = new Set<string>()
  /** Records, for each test's session, whether the test passed its fault-free control run. */
  readonly #controls = new WeakMap<Session, Promise<boolean>>()

  /** A new finding must occur twice, and the second run must be in a fresh process. */
  async assess(session: Session, trial: Trial, warm: boolean): Promise<Assessment> {
    let earlier = await assess(session, trial, { warm })
    if (hasFired(earlier) ? this.#toConfirmIn(earlier).length === 0 : !earlier.run.wasWarm) return earlier
    let later = await assess(session, trial)
    if (earlier.run.wasWarm && this.#toConfirmIn(later).some((finding) => !shownAgain(finding, earlier)))
      [earlier, later] = [later, await assess(session, trial)]
    const toConfirm = this.#toConfirmIn(later)
    const once = this.#toConfirmIn(earlier).filter((finding) => !earlier.run.wasWarm && !shownAgain(finding, later))
    const restsOnTest = !later.run.test?.hasPassed && toConfirm.some(({ severity }) => severity === 'error')
    const isFlaky = restsOnTest && !(await this.#passesControl(session))
    for (const finding of once) finding.unconfirmed = true
    for (const finding of toConfirm) {
      if (isFlaky || !shownAgain(finding, earlier)) finding.unconfirmed = true
      else this.#confirmed.add(keyOf(finding))
    }
    return later.findings.length === 0 && once.length > 0 ? earlier : later
  }

  /** Returns the findings that still need confirming. Node's own bugs need none, since they never fail a sweep. */
  #toConfirmIn({ findings }: Assessment): Finding[] {
    return findings.filter((finding) => finding.origin === 'workload' && !this.#confirmed.has(keyOf(finding)))
  }

  /** A test that depends on timing may fail in every fresh process, or on a busy machine, even without a fault. */
  #passesControl(session: Session): Promise<boolean> {
    const passes = this.#controls.get(session) ?? runFaultFree(session).then(({ run }) => run.test?.hasPassed === true)
    this.#controls.set(session, passes)
    return passes
  }
}
