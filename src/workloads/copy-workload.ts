import { type CopyResult, copy } from '../copy-stack/copy/copy.ts'
import { type CopyOptions, DEFAULT_MAX_OPEN_FILES } from '../copy-stack/copy/options.ts'
import { Throttle } from '../copy-stack/throttle/throttle.ts'
import type { Clock } from '../copy-stack/throttle/token-bucket.ts'
import { returned } from '../run/endings.ts'
import type { Ending } from '../run/run.ts'
import type { CopyWorkload } from '../run/workload.ts'

export interface CopyEnvironment extends Pick<CopyOptions, 'fs'> {
  clock?: Clock
  /** Replaces the copy stack, so that the checks can be tested against a broken copier. */
  copier?: (from: string, to: string, options: CopyOptions) => Promise<CopyResult>
}

export async function runCopy(workload: CopyWorkload, dir: string, environment: CopyEnvironment = {}): Promise<Ending> {
  const {
    type,
    from,
    to,
    maxOpenFiles = DEFAULT_MAX_OPEN_FILES,
    opsPerSecond,
    iops,
    maxInFlight,
    ...options
  } = workload
  const { fs, clock, copier = copy } = environment
  const throttle = new Throttle({ maxOpenFiles, opsPerSecond, iops, maxInFlight, clock })
  const { result, ...ending } = returned(await copier(`${dir}/${from}`, `${dir}/${to}`, { ...options, throttle, fs }))
  if (ending.progress && ending.outcome === 'error') ending.progress.stopped = options.failEarly
  return { ...ending, guardsOut: throttle.guardsOut() }
}
