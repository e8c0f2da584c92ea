import { errnoError } from '../../fs/errno.ts'
import type { AsyncFileSystem, FileSystem } from '../../fs/file-system.ts'
import type { TaskQueue } from './streams.ts'

/** The stack awaits every call, so either kind will do. */
export type AnyFileSystem = AsyncFileSystem | FileSystem

/** A descriptor and its cursor, shared by a `File` and its clones. */
export interface OpenFile {
  readonly fs: AnyFileSystem
  readonly fd: number
  readonly append: boolean
  /** Calls that use the cursor go one at a time. */
  readonly cursorQueue: TaskQueue
  owners: number
  /** `end` after an append, which moves the cursor by more than its own length if others have written too. */
  cursor: number | 'end'
  /** Node has no `lseek`, so from the first seek on, calls name their position. Until then pipes work too. */
  hasSeeked: boolean
}

/** One owner's right to use an open file, shared with the views that it lends. */
export class Lease {
  #file: OpenFile | undefined
  #inFlight = 0
  #onIdle: (() => void) | undefined

  constructor(file: OpenFile | undefined) {
    this.#file = file
  }

  /** Throws EBADF once the lease has ended, so that a number that has been reused is never reached. */
  file(syscall: string): OpenFile {
    if (!this.#file) throw errnoError('EBADF', syscall)
    return this.#file
  }

  async use<Value>(syscall: string, call: (file: OpenFile) => Value | Promise<Value>): Promise<Value> {
    const file = this.file(syscall)
    this.#inFlight++
    try {
      return await call(file)
    } finally {
      if (--this.#inFlight === 0) this.#onIdle?.()
    }
  }

  /** Refuses new calls and waits for those in flight. Gives the file if this was its last owner. */
  async end(): Promise<OpenFile | undefined> {
    const file = this.#file
    this.#file = undefined
    if (!file) return undefined
    if (this.#inFlight > 0) {
      await new Promise<void>((resolve) => {
        this.#onIdle = resolve
      })
    }
    return --file.owners === 0 ? file : undefined
  }
}
