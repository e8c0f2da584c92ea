import { isTemporary } from '../fs/layout.ts'
import type { CheckedRun } from '../judge/judge.ts'
import type { Run } from '../run/run.ts'
import { endsWithStatus } from '../run/workload.ts'
import { startOverWithRealHome } from './real-home.ts'
import { type Runner, WHOLE_TRACE } from './runner.ts'
import { StartOver } from './start-over.ts'

export interface Preparation {
  checkedFaultFree: CheckedRun
  /** Whether runs may share a process. */
  warm: boolean
  /** Fresh processes differ in how many calls they make, as a logger that gathers lines for a while does. */
  countsVary?: boolean
}

/** Two fresh runs may agree by chance. These more are few beside a sweep with a process for every run. */
const RUNS_FOR_COUNTS = 3

const sortedOps = ({ trace }: Run): string => String(trace.map(({ op }) => op).sort())
const distinctOps = ({ trace }: Run): string => String([...new Set(trace.map(({ op }) => op))].sort())

/** Whether a later fault-free run went as the first did. */
async function isLike(runner: Runner, later: Run, preparation: Preparation): Promise<boolean> {
  const { checkedFaultFree: first, countsVary } = preparation
  const opsOf = countsVary ? distinctOps : sortedOps
  if (later.outcome !== 'success' || opsOf(later) !== opsOf(first.run)) return false
  return (await runner.check(later, [])).findings.length === first.findings.length
}

async function doCountsVary(runner: Runner, runs: Record<'first' | 'fresh' | 'warm', Run>): Promise<boolean> {
  const differs = (run: Run): boolean => run.outcome === 'success' && sortedOps(run) !== sortedOps(runs.first)
  if (differs(runs.fresh)) return true
  for (let left = differs(runs.warm) ? RUNS_FOR_COUNTS : 0; left > 0; left--) {
    if (differs(await runner.runFaultFree({ ...WHOLE_TRACE, spares: 1 }))) return true
  }
  return false
}

/** Whether runs with faults have left something in a shared process that changes how the workload goes. */
export async function isSpoiled(runner: Runner, preparation: Preparation): Promise<boolean> {
  const later = await runner.runFaultFree({ ...WHOLE_TRACE, warm: true })
  if (await isLike(runner, later, preparation)) return false
  // The difference may be a clock that has moved on.
  await runner.learnWhatVaries()
  return !(await isLike(runner, later, preparation))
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
  const { can, scenario } = runner
  const hasWorkers = scenario.config.workload.type === 'module' && can.sharesProcesses
  // It starts together with the first, so it has a process of its own, which then stands by. On the disk it would need
  // a tree of its own too, so there it comes later.
  const other = hasWorkers && !can.usesDisk ? runner.runFaultFree({ ...WHOLE_TRACE, warm: true }) : undefined
  // Its failure is met below, unless the first run's comes sooner.
  other?.catch(() => undefined)
  const faultFree = await runner.recordFaultFree({ ...WHOLE_TRACE, locateAll: true, warm: true, spares: other ? 0 : 1 })
  if (faultFree.outcome !== 'success') startOverWithRealHome(scenario, faultFree)
  if (faultFree.outcome !== 'success') return { checkedFaultFree: await runner.check(faultFree, []), warm: false }
  startOverForFilter(runner, faultFree)
  const second = await runner.runFaultFree({ ...WHOLE_TRACE, warm: true })
  const fresh = hasWorkers ? await (other ?? runner.runFaultFree(WHOLE_TRACE)) : second
  await runner.learnFrom(fresh)
  const checkedFaultFree = await runner.check(faultFree, [])
  if (!second.wasWarm) return { checkedFaultFree, warm: false }
  const countsVary = await doCountsVary(runner, { first: faultFree, fresh, warm: second })
  const shared = { checkedFaultFree, countsVary, warm: true }
  return { ...shared, warm: await isLike(runner, second, shared) }
}
