import type { CheckedRun } from '../../checks/check-run.ts'
import { isTemporary } from '../../fs/layout.ts'
import { isTracer } from '../../run/backend.ts'
import type { Run } from '../../run/run.ts'
import { endsWithStatus } from '../../run/workload.ts'
import { type Runner, WHOLE_TRACE } from '../runner.ts'
import { startOverWithRealHome } from './real-home.ts'
import { StartOver } from './start-over.ts'

interface Preparation {
  checkedFaultFree: CheckedRun
  /** Whether runs may share a process. */
  warm: boolean
}

const sortedOps = ({ trace }: Run): string => String(trace.map(({ op }) => op).sort())

/** Whether a later fault-free run went as the first did. */
async function isLike(runner: Runner, later: Run, first: CheckedRun): Promise<boolean> {
  if (later.outcome !== 'success' || sortedOps(later) !== sortedOps(first.run)) return false
  return (await runner.check(later, [])).findings.length === first.findings.length
}

/** Whether runs with faults have left something in a shared process that changes how the workload goes. */
export async function isSpoiled(runner: Runner, first: CheckedRun): Promise<boolean> {
  const later = await runner.runFaultFree({ ...WHOLE_TRACE, warm: true })
  if (await isLike(runner, later, first)) return false
  // The difference may be a clock that has moved on.
  await runner.learnWhatVaries()
  return !(await isLike(runner, later, first))
}

/** A command that changes no file has its result on standard output. */
function startOverForFilter({ scenario: { config, sweep }, start }: Runner, { changes, stdout }: Run): void {
  const isUndecided = endsWithStatus(config.workload) && !config.faultsStdout && sweep?.stdout === undefined
  if (!isUndecided || !changes || [...changes.keys()].some((path) => !isTemporary(path, start)) || !stdout) return
  const why = 'writes to standard output were faulted, since the command changes no file; --no-stdout turns that off'
  throw new StartOver(why, { faultsStdout: true })
}

/** Records the fault-free run, learns what varies, and finds out whether a second run in one process is like a first. */
export async function prepare(runner: Runner): Promise<Preparation> {
  const { backend, scenario } = runner
  const hasWorkers = scenario.config.workload.type === 'module' && !isTracer(backend)
  const other = hasWorkers ? runner.runFaultFree(WHOLE_TRACE) : undefined
  // Its failure is met below, unless the first run's comes sooner.
  other?.catch(() => undefined)
  const faultFree = await runner.recordFaultFree({ ...WHOLE_TRACE, locateAll: true, warm: true })
  if (faultFree.outcome !== 'success') startOverWithRealHome(scenario, faultFree)
  if (faultFree.outcome !== 'success') return { checkedFaultFree: await runner.check(faultFree, []), warm: false }
  startOverForFilter(runner, faultFree)
  const second = await runner.runFaultFree({ ...WHOLE_TRACE, warm: true })
  const fresh = (await other) ?? second
  await runner.learnFrom(fresh)
  const checkedFaultFree = await runner.check(faultFree, [])
  if (!second.wasWarm) return { checkedFaultFree, warm: false }
  return { checkedFaultFree, warm: await isLike(runner, second, checkedFaultFree) }
}
