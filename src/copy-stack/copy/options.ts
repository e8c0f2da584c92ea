import type { Op } from '../../fs/file-system.ts'
import { realAsyncFs } from '../../fs/real-fs.ts'
import { checkInteger } from '../io/errors.ts'
import type { AnyFileSystem } from '../io/open-file.ts'
import { DEFAULT_BUFFER_SIZE } from '../io/read-helpers.ts'
import { Throttle, type ThrottleLimits } from '../throttle/throttle.ts'

export interface CopyProgress {
  /** Counts the regular files that were copied without any error. */
  files: number
  /** Counts the bytes that writes to the destination accepted. */
  bytes: number
}

export interface CopyFailure {
  /** The path is in the source or in the destination, depending on where the call failed. */
  path: string
  op: Op
  error: NodeJS.ErrnoException
}

/** `retry` starts the entry again. `skip` records the failure and continues. `abort` records it and stops the copy. */
export type ErrorChoice = 'retry' | 'skip' | 'abort'

/** Give either a `throttle` or limits. Without a `throttle` the copy makes one, whose `maxOpenFiles` defaults to 64. */
export interface CopyOptions extends ThrottleLimits {
  /** The default is the real disk. */
  fs?: AnyFileSystem
  throttle?: Throttle
  /** Sets the size of each read and write, which is also what one I/O token pays for. The default is 64 KiB. */
  chunkSize?: number
  /** Replaces existing destination files. Without this, an existing file fails with EEXIST. */
  overwrite?: boolean
  /** Stops the copy at the first failure. Without this, the other entries are still copied. */
  failEarly?: boolean
  /** Syncs each file before closing it. */
  sync?: boolean
  /** Writes a temporary file, syncs, closes, renames, and syncs the directory. A failure removes the temporary file. */
  atomic?: boolean
  /** Keeps modes and times. */
  preserve?: boolean
  /** A failed read or write is retried this many times, from the offset that was reached. The default is 0. */
  retries?: number
  /** Stops the copy promptly. The result's error is then ABORT_ERR. */
  signal?: AbortSignal
  /** The copy calls this after each write and after each finished file. */
  onProgress?: (progress: CopyProgress) => void
  /**
   * The copy calls this once the failed entry has released its descriptors and guards. If it returns no choice,
   * `failEarly` decides.
   */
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
