import { emptyReference, type Recorded } from '../judge/reference.ts'
import { FAULT_FREE, type StepResult } from '../judge/trial.ts'
import type { Run } from '../run/run.ts'
import { assessResults } from './assess.ts'
import { WHOLE_TRACE } from './execute.ts'
import { learnFrom, record, recordAgain, runFaultFree } from './record.ts'
import type { Session } from './session.ts'

/** Two fresh runs may agree by chance. These more are few beside a sweep with a process for every run. */
const RUNS_FOR_COUNTS = 3
const WARM = { ...WHOLE_TRACE, warm: true }

const sortedOps = ({ trace }: Run): string => String(trace.map(({ op }) => op).sort())
const distinctOps = ({ trace }: Run): string => String([...new Set(trace.map(({ op }) => op))].sort())

/** Decides whether the runs of a sweep may share a process. They may while a fault-free run there goes like the first. */
export class ProcessSharing {
  isOn = false
  readonly #session: Session
  /** Fresh processes differ in how many calls they make, as a logger that gathers lines for a while does. */
  #countsVary = false

  constructor(session: Session) {
    this.#session = session
  }

  /** Records a sweep's reference, from a first run, a second in the same process, and one in another process. */
  async record(): Promise<Recorded> {
    const session = this.#session
    const { can, scenario, options } = session
    const hasWorkers = scenario.config.workload.type === 'module' && can.sharesProcesses
    // It starts together with the first, so it has a process of its own, which then stands by. On the disk it would
    // need a tree of its own too, so there it comes later.
    const other = hasWorkers && !can.usesDisk ? runFaultFree(session, emptyReference(scenario), WARM) : undefined
    // Its failure is met below, unless the first run's comes sooner.
    other?.catch(() => undefined)
    const first = await record(session, { warm: true, spares: other ? 0 : 1 })
    if (first.faultFree.run.outcome !== 'success') return first
    const second = await runFaultFree(session, first, WARM)
    const fresh = hasWorkers ? await (other ?? runFaultFree(session, first, WHOLE_TRACE)) : second
    const reference = await learnFrom(session, first, fresh)
    if (second.run.wasWarm && !options.newProcessPerRun) {
      this.#countsVary = await this.#doCountsVary(reference, fresh.run, second.run)
      this.isOn = await this.#isLikeFirst(reference, second)
    }
    return reference
  }

  /** Turns sharing off if runs with faults have left something in the process. It may learn more noise on the way. */
  async check(reference: Recorded): Promise<Recorded> {
    if (!this.isOn) return reference
    const later = await runFaultFree(this.#session, reference, WARM)
    if (await this.#isLikeFirst(reference, later)) return reference
    // The difference may be a clock that has moved on.
    const noisier = await recordAgain(this.#session, reference)
    this.isOn = await this.#isLikeFirst(noisier, later)
    return noisier
  }

  async #isLikeFirst(reference: Recorded, later: StepResult): Promise<boolean> {
    const opsOf = this.#countsVary ? distinctOps : sortedOps
    if (later.run.outcome !== 'success' || opsOf(later.run) !== opsOf(reference.faultFree.run)) return false
    const countIn = async (result: StepResult): Promise<number> =>
      (await assessResults(this.#session, reference, { trial: FAULT_FREE, results: [result] })).findings.length
    return (await countIn(later)) === (await countIn(reference.faultFree))
  }

  async #doCountsVary(reference: Recorded, fresh: Run, warm: Run): Promise<boolean> {
    const differs = (run: Run): boolean =>
      run.outcome === 'success' && sortedOps(run) !== sortedOps(reference.faultFree.run)
    if (differs(fresh)) return true
    for (let left = differs(warm) ? RUNS_FOR_COUNTS : 0; left > 0; left--) {
      if (differs((await runFaultFree(this.#session, reference, { ...WHOLE_TRACE, spares: 1 })).run)) return true
    }
    return false
  }
}
