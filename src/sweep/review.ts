// A difference from the fault-free run may be noise that has not shown yet, or the work of an earlier run in the same
// process. A review finds that out, and the sweep then starts a new pass against a better reference.
import { CHECKS } from '../judge/all-checks.ts'
import type { Finding } from '../judge/finding.ts'
import type { Recorded } from '../judge/reference.ts'
import { realTimers } from '../os/real-timers.ts'
import { type Assessment, assessResults } from './assess.ts'
import { Pass } from './pass.ts'
import type { ProcessSharing } from './process-sharing.ts'
import { recordAgain } from './record.ts'
import type { Session } from './session.ts'
import type { Example } from './story.ts'

/** Two runs agree on much by chance, so what varies is held against a run only after this many more. */
const RUNS_FOR_AGREEMENT = 4
/** One for a spoiled process, and two for clocks that tick at different rates. */
const MOST_RESTARTS = 3
/** No clock that two fault-free runs can agree on ticks faster. */
const REVIEW_AFTER_MS = 1000

const differencesOf = ({ symptoms }: Pass): Example[] =>
  symptoms.examples.filter(({ finding }) => CHECKS[finding.kind].compares)

/** Gives a reference with any new noise, and whether the judgements of the pass still hold against it. */
async function review(
  session: Session,
  known: Recorded,
  pass: Pass,
  sharing: ProcessSharing,
): Promise<[Recorded, boolean]> {
  const wasSharing = sharing.isOn
  let reference = await sharing.check(known)
  if (wasSharing && !sharing.isOn) return [reference, false]
  const differences = differencesOf(pass)
  if (differences.length === 0) return [reference, true]
  const { agreements, stdout, result } = reference.noise
  const restsOnAgreement =
    (agreements.size > 0 || stdout || result) && differences.some(({ finding }) => finding.basis.fact.optIn)
  for (let left = restsOnAgreement ? RUNS_FOR_AGREEMENT : 1; left > 0; left--)
    reference = await recordAgain(session, reference, { warm: sharing.isOn })
  for (const { assessment, finding } of differences) {
    const { findings } = await assessResults(session, reference, assessment)
    const isSame = ({ kind, path, severity }: Finding): boolean =>
      kind === finding.kind && path === finding.path && severity === finding.severity
    if (!findings.some(isSame)) return [reference, false]
  }
  return [reference, true]
}

/** Gives the pass that held, or the one that was interrupted, and the latest reference. */
export async function runPasses(
  session: Session,
  first: Recorded,
  recorded: Assessment,
  sharing: ProcessSharing,
): Promise<{ pass: Pass; reference: Recorded }> {
  let reference = first
  let pass = new Pass(session, reference, recorded)
  try {
    for (let restarts = 0; !pass.isFinished; ) {
      const mayRestart = restarts < MOST_RESTARTS
      const [reviewed, at] = [differencesOf(pass).length, realTimers.now()]
      // A new difference is reviewed soon, so that a clock in the output costs a few runs and not the whole pass.
      const pauses = (): boolean =>
        mayRestart && realTimers.now() - at > REVIEW_AFTER_MS && differencesOf(pass).length > reviewed
      await pass.run(reference, { warm: sharing.isOn, pauses })
      const [latest, holds] = mayRestart ? await review(session, reference, pass, sharing) : [reference, true]
      reference = latest
      if (holds) continue
      pass = new Pass(session, reference, recorded)
      restarts++
    }
  } catch (error) {
    if (!session.options.signal?.aborted) throw error
  }
  return { pass, reference }
}
