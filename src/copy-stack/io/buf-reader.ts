import { checkInteger } from './errors.ts'
import { DEFAULT_BUFFER_SIZE, decoded } from './read-helpers.ts'
import { failed, type NonatomicResult, orThrow, succeeded } from './result.ts'
import { type Reader, TaskQueue, uninterrupted } from './streams.ts'

const NEWLINE = 0x0a

/** Serves many small reads from few large ones. */
export class BufReader<Inner extends Reader = Reader> implements Reader {
  readonly inner: Inner
  readonly #storage: Buffer
  readonly #queue = new TaskQueue()
  #unread: Buffer

  /** `capacity` defaults to 64 KiB. */
  constructor(inner: Inner, { capacity = DEFAULT_BUFFER_SIZE }: { capacity?: number } = {}) {
    checkInteger('capacity', capacity, 1)
    this.inner = inner
    this.#storage = Buffer.allocUnsafe(capacity)
    this.#unread = this.#storage.subarray(0, 0)
  }

  /** Returns a copy of the bytes that were read ahead. */
  get buffered(): Buffer {
    return Buffer.from(this.#unread)
  }

  read(into: Uint8Array): Promise<number> {
    return this.#queue.take(async () => {
      if (into.length === 0) return 0
      if (this.#unread.length === 0 && into.length >= this.#storage.length) return this.inner.read(into)
      await this.#fill()
      const count = this.#unread.copy(into)
      this.#unread = this.#unread.subarray(count)
      return count
    })
  }

  /**
   * Reads up to and including the byte `delimiter`, or to the end of the input. If no input is left, the value is
   * empty. After a failure, `partial` holds the bytes that were consumed.
   */
  readUntil(delimiter: number): Promise<NonatomicResult<Buffer, Buffer>> {
    return this.#queue.take(async () => {
      const pieces: Buffer[] = []
      try {
        for (let found = -1; found < 0; ) {
          await uninterrupted(() => this.#fill())
          if (this.#unread.length === 0) break
          found = this.#unread.indexOf(delimiter)
          const length = found < 0 ? this.#unread.length : found + 1
          pieces.push(Buffer.from(this.#unread.subarray(0, length)))
          this.#unread = this.#unread.subarray(length)
        }
        return succeeded(Buffer.concat(pieces))
      } catch (error) {
        return failed(error, Buffer.concat(pieces))
      }
    })
  }

  /** Reads a line of UTF-8, including its newline. If no input is left, the value is empty. */
  async readLine(): Promise<NonatomicResult<string, Buffer>> {
    return decoded(await this.readUntil(NEWLINE))
  }

  /** Yields each line without its `\n` or `\r\n`. Throws if a read fails. */
  async *lines(): AsyncGenerator<string> {
    for (let line = orThrow(await this.readLine()); line !== ''; line = orThrow(await this.readLine())) {
      yield line.replace(/\r?\n$/, '')
    }
  }

  async #fill(): Promise<void> {
    if (this.#unread.length === 0) this.#unread = this.#storage.subarray(0, await this.inner.read(this.#storage))
  }
}
