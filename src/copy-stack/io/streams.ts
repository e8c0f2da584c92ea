import { codeOf } from '../../fs/errno.ts'

export interface Reader {
  /** One attempt. It may fill less than `into`, and gives 0 at the end of the input. */
  read(into: Uint8Array): Promise<number>
}

export interface Writer {
  /** One attempt. It may take less than all of `bytes`. */
  write(bytes: Uint8Array): Promise<number>
  /** One attempt at all of the buffers together. */
  writeVectored?(buffers: readonly Uint8Array[]): Promise<number>
  /** Hands on whatever it holds back. */
  flush?(): Promise<void>
}

/** Where the offset of a seek counts from. */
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
