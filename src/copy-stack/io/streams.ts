import { codeOf } from '../../fs/errno.ts'

export interface Reader {
  /** Makes one attempt, which may fill only part of `into`. Returns 0 at the end of the input. */
  read(into: Uint8Array): Promise<number>
}

export interface Writer {
  /** Makes one attempt, which may accept only part of `bytes`. */
  write(bytes: Uint8Array): Promise<number>
  /** Makes one attempt to write all of the buffers together. */
  writeVectored?(buffers: readonly Uint8Array[]): Promise<number>
  /** Writes out any bytes that the writer has buffered. */
  flush?(): Promise<void>
}

/** The offset of a seek counts from one of these points. */
export type SeekFrom = 'start' | 'current' | 'end'

export async function uninterrupted<Value>(call: () => Promise<Value>): Promise<Value> {
  for (;;) {
    try {
      return await call()
    } catch (error) {
      if (codeOf(error) !== 'EINTR') throw error
    }
  }
}

/** Runs tasks one after another, in the order given. */
export class TaskQueue {
  #last: Promise<unknown> | undefined

  async take<Value>(task: () => Promise<Value>): Promise<Value> {
    const mine = this.#last ? this.#last.then(task, task) : task()
    this.#last = mine
    try {
      return await mine
    } finally {
      if (this.#last === mine) this.#last = undefined
    }
  }
}
