import { errnoError } from '../../fs/errno.ts'
import type { AsyncFileSystem, FileSystem } from '../../fs/file-system.ts'
import type { TaskQueue } from './streams.ts'

/** The copy stack awaits every call, so it accepts both synchronous and asynchronous file systems. */
export type AnyFileSystem = AsyncFileSystem | FileSystem

/** A `File` and its clones share this descriptor and its cursor. */
export interface OpenFile {
  readonly fs: AnyFileSystem
  readonly fd: number
  readonly append: boolean
  /** Calls that use the cursor run one at a time. */
  readonly cursorQueue: TaskQueue
  owners: number
  /** The cursor is `end` after an append. Its offset is then unknown, because others may have written too. */
  cursor: number | 'end'
  /** Node has no `lseek`, so after the first seek each call passes a position. Before that none does, so pipes work. */
  hasSeeked: boolean
}

/** A lease is one owner's right to use an open file. The views that the owner lends share its lease. */
export class Lease {
  #file: OpenFile | undefined
  #inFlight = 0
  #onIdle: (() => void) | undefined

  constructor(file: OpenFile | undefined) {
    this.#file = file
  }

  /** Throws EBADF once the lease has ended, so that no call reaches a descriptor number that has been reused. */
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

  /** Refuses new calls and waits for those in flight. Returns the file if this was its last owner. */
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
