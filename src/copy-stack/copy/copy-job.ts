import { setMaxListeners } from 'node:events'
import { codeOf } from '../../fs/errno.ts'
import type { Op, Stats } from '../../fs/file-system.ts'
import type { File } from '../io/file.ts'
import type { Guard, MetadataOp, Side } from '../throttle/throttle.ts'
import type { CopyFailure, CopyProgress, Settings } from './options.ts'

const NOT_THERE: readonly string[] = ['ENOENT']

/** Throwing this ends the copy of one entry. Anything else that is thrown stops the whole copy. */
export class EntryFailure implements CopyFailure {
  readonly path: string
  readonly op: Op
  readonly error: NodeJS.ErrnoException

  constructor(op: Op, path: string, error: unknown) {
    this.path = path
    this.op = op
    this.error = error as NodeJS.ErrnoException
  }
}

export const failedWith = (thrown: unknown, code: string): boolean =>
  thrown instanceof EntryFailure && thrown.error.code === code

/** Holds the state of one copy. The copy's calls and the handling of their failures go through this class. */
export class CopyJob {
  readonly settings: Settings
  readonly progress: CopyProgress = { files: 0, bytes: 0 }
  readonly failures: CopyFailure[] = []
  /** If the copy stopped with work left undone, this holds the reason. */
  interruption: { reason: unknown } | undefined
  readonly #stopper = new AbortController()
  /** Every wait on the throttle gets these options, so that stopping the copy ends the wait. */
  readonly waiting: { signal: AbortSignal } = { signal: this.#stopper.signal }

  constructor(settings: Settings) {
    this.settings = settings
    setMaxListeners(0, this.waiting.signal)
  }

  stop(reason: unknown): void {
    this.#stopper.abort(reason)
  }

  throwIfStopped(): void {
    this.waiting.signal.throwIfAborted()
  }

  addProgress(files: number, bytes: number): void {
    this.progress.files += files
    this.progress.bytes += bytes
    try {
      this.settings.onProgress?.({ ...this.progress })
    } catch (reason) {
      this.#interrupt(reason)
    }
  }

  /** Makes a call, and repeats it after EINTR. Any other error is thrown as an `EntryFailure`. */
  async call<Value>(op: Op, path: string, call: () => Value | Promise<Value>): Promise<Value> {
    for (;;) {
      try {
        return await call()
      } catch (error) {
        if (codeOf(error) !== 'EINTR') throw new EntryFailure(op, path, error)
        this.throwIfStopped()
      }
    }
  }

  /** Makes a call while holding an in-flight permit for its side and op. */
  metadata<Value>(side: Side, op: MetadataOp, path: string, call: () => Value | Promise<Value>): Promise<Value> {
    const permit = this.settings.throttle.opsInFlightPermit(side, op, this.waiting)
    return withPermit(permit, () => this.call(op === 'create' ? 'open' : op, path, call))
  }

  stat(side: Side, path: string, follow = false): Promise<Stats> {
    return this.metadata(side, 'stat', path, () => this.settings.fs.stat(path, follow))
  }

  /** Returns undefined if the stat fails with one of the errnos in `absent`. */
  async statIfAny(side: Side, path: string, follow = false, absent = NOT_THERE): Promise<Stats | undefined> {
    try {
      return await this.stat(side, path, follow)
    } catch (thrown) {
      if (absent.some((code) => failedWith(thrown, code))) return undefined
      throw thrown
    }
  }

  /**
   * Runs one step of an entry, and repeats it while `onError` says to retry. It never throws, and returns undefined if
   * the step failed.
   */
  async attempt<Value>(step: () => Promise<Value>): Promise<Value | undefined> {
    try {
      for (;;) {
        this.throwIfStopped()
        try {
          return await step()
        } catch (thrown) {
          if (!(thrown instanceof EntryFailure)) throw thrown
          if (!(await this.#shouldRetry({ ...thrown }))) return undefined
        }
      }
    } catch (reason) {
      this.#interrupt(reason)
      return undefined
    }
  }

  async #shouldRetry(failure: CopyFailure): Promise<boolean> {
    const { onError, failEarly } = this.settings
    // The failure is recorded first, so that failures keep their order and survive an `onError` that throws.
    this.failures.push(failure)
    const choice = (await onError?.(failure)) ?? (failEarly ? 'abort' : 'skip')
    if (choice === 'abort') this.stop(failure.error)
    if (choice !== 'retry' || this.waiting.signal.aborted) return false
    this.failures.splice(this.failures.indexOf(failure), 1)
    return true
  }

  #interrupt(reason: unknown): void {
    this.interruption ??= { reason }
    this.stop(reason)
  }
}

export async function withPermit<Value>(permit: Promise<Guard>, use: () => Promise<Value>): Promise<Value> {
  const guard = await permit
  try {
    return await use()
  } finally {
    guard.release()
  }
}

/** Runs `use`, closes the file, and throws the first error. An interrupted close still closes, so it is no error. */
export async function useAndClose(file: File, path: string, use: () => Promise<void>): Promise<void> {
  try {
    await use()
  } catch (first) {
    await file.close().catch(() => undefined)
    throw first
  }
  try {
    await file.close()
  } catch (error) {
    if (codeOf(error) !== 'EINTR' && codeOf(error) !== 'EINPROGRESS') throw new EntryFailure('close', path, error)
  }
}
