import { STDOUT } from '../faults/glob.ts'
import { isTemporary } from '../fs/layout.ts'
import { hasCacheName } from '../judge/cache.ts'
import { someOf } from '../noise/describe-noise.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Run } from '../run/run.ts'
import { shortenPaths } from '../run/shorten-paths.ts'
import { endsWithStatus } from '../run/workload.ts'
import type { Scenario } from '../scenario/scenario.ts'

/** Throws if a fault-free run changed files outside the sandbox and used none inside. A sweep would test nothing. */
export function refuseWorkOutside(run: Run, { config }: Scenario): void {
  // Failed calls and lookups of the working directory do not count, since any program makes them.
  const isUse = ({ path, op, error }: Run['trace'][number]): boolean =>
    !error && (path !== '.' || op === 'readdir') && path !== STDOUT && !isTemporary(path, config.tree)
  const paths = (run.outsideWrites ?? []).flatMap(({ path }) => (hasCacheName(path) ? [] : shortenPaths(path, run)))
  if (paths.length === 0 || config.faultsStdout || config.protection?.copy || run.trace.some(isUse)) return
  const what = run.outsideWrites?.every(({ isPrivate }) => isPrivate) ? 'tried to change' : 'changed'
  const orOutput = endsWithStatus(config.workload) && run.stdout ? ', or --stdout to test its output alone' : ''
  throw new CannotRun(
    'workload',
    `the workload works only outside the sandbox, so nothing was tested. It was run once, and ${what} ${someOf(paths)}. Use --outside copy to test it on a copy of those files${orOutput}`,
  )
}
