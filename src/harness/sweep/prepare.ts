import { pathsOf } from '../../checks/variance.ts'
import type { Run } from '../../run/run.ts'
import { type Trial, type Trials, WHOLE_TRACE } from '../trials.ts'

export interface Preparation {
  /** The fault-free run, judged. */
  recorded: Trial
  /** Whether runs may share a process. */
  warm: boolean
}

const tally = ({ trace }: Run): string => String(trace.map(({ op }) => op).sort())

/** Records the fault-free run, learns what varies, and finds out whether a second run in one process is like a first. */
export async function prepare(trials: Trials): Promise<Preparation> {
  const { backend, scenario, variance } = trials
  const hasWorkers = scenario.config.workload.type === 'module' && (backend === 'memfs' || backend === 'real')
  const other = hasWorkers ? trials.runFaultFree(WHOLE_TRACE) : undefined
  // Its failure is met below, unless the first run's comes sooner.
  other?.catch(() => undefined)
  const faultFree = await trials.record({ ...WHOLE_TRACE, locateAll: true, warm: true })
  if (faultFree.outcome !== 'success') return { recorded: await trials.judge(faultFree, []), warm: false }
  const second = await trials.runFaultFree({ ...WHOLE_TRACE, warm: true })
  const fresh = (await other) ?? second
  if (fresh.outcome === 'success') variance.learn(faultFree, fresh)
  const recorded = await trials.judge(faultFree, [])
  if (!second.wasWarm || second.outcome !== 'success') return { recorded, warm: false }
  // A counter in a temporary name differs only between runs that share a process.
  variance.names.learn(pathsOf(faultFree), pathsOf(second))
  const { findings } = await trials.judge(second, [])
  return { recorded, warm: findings.length === recorded.findings.length && tally(second) === tally(faultFree) }
}
