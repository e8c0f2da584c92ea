import type { Op } from '../../fs/file-system.ts'
import { realAsyncFs } from '../../fs/real-fs.ts'
import { checkInteger } from '../io/errors.ts'
import type { AnyFileSystem } from '../io/open-file.ts'
import { DEFAULT_BUFFER_SIZE } from '../io/read-helpers.ts'
import { Throttle, type ThrottleLimits } from '../throttle/throttle.ts'

export interface CopyProgress {
  /** Regular files whose copy had no error at all. */
  files: number
  /** Bytes that the destination's writes accepted. */
  bytes: number
}

export interface CopyFailure {
  /** On the side where it failed. */
  path: string
  op: Op
  error: NodeJS.ErrnoException
}

/** `retry` starts the entry again, `skip` records the failure and goes on, `abort` records it and stops the copy. */
export type ErrorChoice = 'retry' | 'skip' | 'abort'

/** Give either a `throttle`, or limits for one of the copy's own; that one's `maxOpenFiles` defaults to 64. */
export interface CopyOptions extends ThrottleLimits {
  /** Default: the real disk. */
  fs?: AnyFileSystem
  throttle?: Throttle
  /** Size of each read and write, and of one I/O token. Default 64 KiB. */
  chunkSize?: number
  /** Otherwise an existing destination file is EEXIST. */
  overwrite?: boolean
  /** Otherwise one entry's failure does not stop the others. */
  failEarly?: boolean
  /** Sync each file before closing it. */
  sync?: boolean
  /** Write a temporary file, sync, close, rename, and sync the directory. A failure removes the temporary file. */
  atomic?: boolean
  /** Keep modes and times. */
  preserve?: boolean
  /** How often a failed read or write is tried again from the offset reached. Default 0. */
  retries?: number
  /** Stops the copy promptly; the result's error is then ABORT_ERR. */
  signal?: AbortSignal
  /** Called after each write and each finished file. */
  onProgress?: (progress: CopyProgress) => void
  /** Called once the failed entry holds no descriptor or guard. Without a choice, `failEarly` decides. */
  onError?: (failure: CopyFailure) => ErrorChoice | undefined | Promise<ErrorChoice | undefined>
}

export type Settings = CopyOptions & Required<Pick<CopyOptions, 'fs' | 'throttle' | 'chunkSize' | 'retries'>>

export const DEFAULT_MAX_OPEN_FILES = 64

export function toSettings(options: CopyOptions): Settings {
  const { fs = realAsyncFs, chunkSize = DEFAULT_BUFFER_SIZE, retries = 0 } = options
  const { maxOpenFiles = DEFAULT_MAX_OPEN_FILES, opsPerSecond, iops, maxInFlight } = options
  checkInteger('chunkSize', chunkSize, 1)
  checkInteger('retries', retries, 0)
  if (maxOpenFiles !== 0) checkInteger('maxOpenFiles', maxOpenFiles, 2)
  if (options.throttle && (options.maxOpenFiles ?? opsPerSecond ?? iops ?? maxInFlight) !== undefined) {
    throw new TypeError('give copy either a throttle or limits, not both: set the limits on the throttle')
  }
  const throttle = options.throttle ?? new Throttle({ maxOpenFiles, opsPerSecond, iops, maxInFlight })
  return { ...options, fs, chunkSize, retries, throttle }
}
