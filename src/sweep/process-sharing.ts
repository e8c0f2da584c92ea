import type { Reference } from '../judge/reference.ts'
import type { StepResult } from '../judge/trial.ts'
import type { Run } from '../run/run.ts'
import { asFaultFree, assessResults } from './assess.ts'
import { WHOLE_TRACE } from './execute.ts'
import { learnFrom, record, recordAgain, runFaultFree } from './record.ts'
import type { Session } from './session.ts'

/**
 * Two fresh runs may make the same calls by chance, so up to this many more are compared.
 * They cost little next to a sweep that needs a new process for every run.
 */
const RUNS_FOR_COUNTS = 3
const WARM = { ...WHOLE_TRACE, warm: true }

const sortedOps = ({ trace }: Run): string => String(trace.map(({ op }) => op).sort())
const distinctOps = ({ trace }: Run): string => String([...new Set(trace.map(({ op }) => op))].sort())

/**
 * Decides whether the runs of a sweep may share a process.
 * They may as long as a fault-free run in a shared process behaves like the first run.
 */
export class ProcessSharing {
  isOn = false
  /** The number of calls can vary even between fresh processes, for example with a logger that buffers lines. */
  #countsVary = false

  /** Records a sweep's reference from a first run, a second in the same process, and a third in another process. */
  async record(session: Session<Reference>): Promise<Session> {
    const { can, scenario, options } = session
    const hasWorkers = scenario.config.workload.type === 'module' && can.sharesProcesses
    const first = await record(session, { warm: true, spares: 1 })
    if (first.reference.faultFree.run.outcome !== 'success') return first
    const second = await runFaultFree(first, WARM)
    // On memfs the other process stays alive, for a later run that needs a different process.
    const apart = can.usesDisk ? WHOLE_TRACE : { ...WARM, avoidsProcess: first.reference.faultFree.run.process }
    const fresh = hasWorkers ? await runFaultFree(first, apart) : second
    const learned = await learnFrom(first, fresh)
    if (second.run.wasWarm && !options.newProcessPerRun) {
      this.#countsVary = await this.#doCountsVary(learned, fresh.run, second.run)
      this.isOn = await this.#isLikeFirst(learned, second)
    }
    return learned
  }

  /** Turns sharing off if faulted runs have left state in the process. The returned session may have more noise. */
  async check(session: Session): Promise<Session> {
    if (!this.isOn) return session
    const later = await runFaultFree(session, WARM)
    if (await this.#isLikeFirst(session, later)) return session
    // The cause of the difference may just be that the clock has advanced.
    const noisier = await recordAgain(session)
    this.isOn = await this.#isLikeFirst(noisier, later)
    return noisier
  }

  async #isLikeFirst(session: Session, later: StepResult): Promise<boolean> {
    const opsOf = this.#countsVary ? distinctOps : sortedOps
    if (later.run.outcome !== 'success' || opsOf(later.run) !== opsOf(session.reference.faultFree.run)) return false
    const countIn = async (result: StepResult): Promise<number> =>
      (await assessResults(session, asFaultFree(result))).findings.length
    return (await countIn(later)) === (await countIn(session.reference.faultFree))
  }

  async #doCountsVary(session: Session, fresh: Run, warm: Run): Promise<boolean> {
    const differs = (run: Run): boolean =>
      run.outcome === 'success' && sortedOps(run) !== sortedOps(session.reference.faultFree.run)
    if (differs(fresh)) return true
    for (let left = differs(warm) ? RUNS_FOR_COUNTS : 0; left > 0; left--) {
      if (differs((await runFaultFree(session, { ...WHOLE_TRACE, spares: 1 })).run)) return true
    }
    return false
  }
}
