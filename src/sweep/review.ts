// A difference from the fault-free run may be noise that has not been seen yet, or the effect of an earlier run in the
// same process. A review detects both cases, and the sweep then starts a new pass against a better reference.
import { CHECKS } from '../judge/all-checks.ts'
import type { Finding } from '../judge/finding.ts'
import { realTimers } from '../os/real-timers.ts'
import { type Assessment, assessResults } from './assess.ts'
import { Pass } from './pass.ts'
import type { ProcessSharing } from './process-sharing.ts'
import { recordAgain } from './record.ts'
import type { Session } from './session.ts'
import type { Example } from './story.ts'

/**
 * Two runs agree on much by chance.
 * Varying content therefore counts against a run only after this many more fault-free runs.
 */
const RUNS_FOR_AGREEMENT = 4
/** One restart is for a corrupted shared process, and two are for clocks that tick at different rates. */
const MOST_RESTARTS = 3
/** A clock that ticks faster than this would already have differed between two fault-free runs. */
const REVIEW_AFTER_MS = 1000

const differencesOf = ({ symptoms }: Pass): Example[] =>
  symptoms.examples.filter(({ finding }) => CHECKS[finding.kind].compares)

/** Updates the pass's reference with any new noise, and returns whether the pass's findings still hold. */
async function stillHolds(pass: Pass, sharing: ProcessSharing): Promise<boolean> {
  const wasSharing = sharing.isOn
  pass.session = await sharing.check(pass.session)
  if (wasSharing && !sharing.isOn) return false
  const differences = differencesOf(pass)
  if (differences.length === 0) return true
  const { agreements, stdoutAgreement, result } = pass.session.reference.noise
  const mayRestOnAgreement = differences.some(({ finding }) => finding.basis.fact.optIn)
  const runs = mayRestOnAgreement && (agreements.size > 0 || stdoutAgreement || result) ? RUNS_FOR_AGREEMENT : 1
  for (let run = 0; run < runs; run++) pass.session = await recordAgain(pass.session, { warm: sharing.isOn })
  for (const { assessment, finding } of differences) {
    const isSame = ({ kind, path, severity }: Finding): boolean =>
      kind === finding.kind && path === finding.path && severity === finding.severity
    if (!(await assessResults(pass.session, assessment)).findings.some(isSame)) return false
  }
  return true
}

/** Returns the last pass, which is incomplete if the sweep was interrupted. */
export async function runPasses(session: Session, recorded: Assessment, sharing: ProcessSharing): Promise<Pass> {
  let pass = new Pass(session, recorded)
  try {
    for (let restarts = 0; restarts < MOST_RESTARTS && !pass.isFinished; ) {
      const [reviewed, at] = [differencesOf(pass).length, realTimers.now()]
      // A new difference is reviewed soon, so that a clock in the output costs a few runs and not a complete pass. The
      // delay must not grow as differences pile up, since a fault-free run may reproduce such a difference only within
      // the same second.
      await pass.run(
        sharing.isOn,
        () => realTimers.now() - at > REVIEW_AFTER_MS && differencesOf(pass).length > reviewed,
      )
      if (await stillHolds(pass, sharing)) continue
      pass = new Pass(pass.session, recorded)
      restarts++
    }
    await pass.run(sharing.isOn, () => false)
  } catch (error) {
    if (!session.options.signal?.aborted) throw error
  }
  return pass
}
