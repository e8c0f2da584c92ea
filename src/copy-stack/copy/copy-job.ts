import { setMaxListeners } from 'node:events'
import { codeOf } from '../../fs/errno.ts'
import type { Op, Stats } from '../../fs/file-system.ts'
import type { File } from '../io/file.ts'
import type { Guard, MetadataOp, Side } from '../throttle/throttle.ts'
import type { CopyFailure, CopyProgress, Settings } from './options.ts'

const NOT_THERE: readonly string[] = ['ENOENT']

/** Unwinds one entry's copy. Anything else that is thrown stops the whole copy. */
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

/** The state of one copy, and the one way in which its calls are made and its failures handled. */
export class CopyJob {
  readonly settings: Settings
  readonly progress: CopyProgress = { files: 0, bytes: 0 }
  readonly failures: CopyFailure[] = []
  /** Why work was left undone, if any was. */
  interruption: { reason: unknown } | undefined
  readonly #stopper = new AbortController()
  /** For each wait on the throttle. */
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

  /** Makes a call until it is not interrupted. */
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

  /** A call under its side's in-flight cap. */
  metadata<Value>(side: Side, op: MetadataOp, path: string, call: () => Value | Promise<Value>): Promise<Value> {
    const permit = this.settings.throttle.opsInFlightPermit(side, op, this.waiting)
    return withPermit(permit, () => this.call(op === 'create' ? 'open' : op, path, call))
  }

  stat(side: Side, path: string, follow = false): Promise<Stats> {
    return this.metadata(side, 'stat', path, () => this.settings.fs.stat(path, follow))
  }

  /** Undefined if nothing is there, which is what the errnos in `absent` are taken to mean. */
  async statIfAny(side: Side, path: string, follow = false, absent = NOT_THERE): Promise<Stats | undefined> {
    try {
      return await this.stat(side, path, follow)
    } catch (thrown) {
      if (absent.some((code) => failedWith(thrown, code))) return undefined
      throw thrown
    }
  }

  /** Runs one step of an entry for as long as `onError` says to retry. Never throws; gives undefined if it failed. */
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
    // Recorded before asking, so that failures keep their order and survive an onError that throws.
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

/** Uses a file and closes it. The first error is the one thrown; an interrupted close has closed, and is none. */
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
