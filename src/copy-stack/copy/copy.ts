import { type PathLike, toPath } from '../io/path-like.ts'
import { failed, type NonatomicResult, succeeded } from '../io/result.ts'
import { CopyJob } from './copy-job.ts'
import { type CopyFailure, type CopyOptions, type CopyProgress, toSettings } from './options.ts'
import { TreeWalk } from './tree-walk.ts'

export type CopyResult = NonatomicResult<CopyProgress, CopyProgress & { failures: CopyFailure[] }>

function abortError(cause: unknown): Error {
  return Object.assign(new Error('the copy was aborted', { cause }), { name: 'AbortError', code: 'ABORT_ERR' })
}

/**
 * Makes `to` a copy of the file, link or tree `from`. Links are copied, never followed. The promise resolves only when
 * every descriptor and guard has been released, and rejects only for invalid options. A failed result has the error of
 * the first failure.
 */
export async function copy(from: PathLike, to: PathLike, options: CopyOptions = {}): Promise<CopyResult> {
  const job = new CopyJob(toSettings(options))
  const walk = new TreeWalk(job, { from: toPath(from), to: toPath(to) })
  const { signal } = options
  const abort = (): void => job.stop(abortError(signal?.reason))
  if (signal?.aborted) abort()
  signal?.addEventListener('abort', abort)
  await walk.copy()
  signal?.removeEventListener('abort', abort)

  const { progress, failures, interruption } = job
  if (!interruption && failures.length === 0) return succeeded(progress)
  return failed(failures[0]?.error ?? interruption?.reason, { ...progress, failures })
}
