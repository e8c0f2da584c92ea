import { checkInteger } from './errors.ts'
import { DEFAULT_BUFFER_SIZE } from './read-helpers.ts'
import { failed, type NonatomicResult, orThrow, succeeded } from './result.ts'
import { TaskQueue, type Writer } from './streams.ts'
import { writeAll } from './write-helpers.ts'

/** Gathers many small writes into few large ones. Nothing flushes it for you: call `flush` or `intoInner`. */
export class BufWriter<Inner extends Writer = Writer> implements Writer {
  readonly inner: Inner
  readonly #storage: Buffer
  readonly #queue = new TaskQueue()
  #length = 0

  /** `capacity` defaults to 64 KiB. */
  constructor(inner: Inner, { capacity = DEFAULT_BUFFER_SIZE }: { capacity?: number } = {}) {
    checkInteger('capacity', capacity, 1)
    this.inner = inner
    this.#storage = Buffer.allocUnsafe(capacity)
  }

  /** Returns a copy of the bytes that are not yet written. */
  get buffered(): Buffer {
    return Buffer.from(this.#storage.subarray(0, this.#length))
  }

  /** If this throws, none of `bytes` was accepted. */
  write(bytes: Uint8Array): Promise<number> {
    return this.#queue.take(async () => {
      if (this.#length + bytes.length > this.#storage.length) await this.#drain()
      if (this.#length === 0 && bytes.length >= this.#storage.length) return this.inner.write(bytes)
      this.#storage.set(bytes, this.#length)
      this.#length += bytes.length
      return bytes.length
    })
  }

  /** If this throws, the buffer keeps exactly the unwritten bytes, and the next flush continues with them. */
  flush(): Promise<void> {
    return this.#queue.take(async () => {
      await this.#drain()
      await this.inner.flush?.()
    })
  }

  /** Writes the buffered bytes and returns the inner writer. After a failure, `partial` holds the unwritten bytes. */
  intoInner(): Promise<NonatomicResult<Inner, Buffer>> {
    return this.#queue.take(async () => {
      try {
        await this.#drain()
        return succeeded(this.inner)
      } catch (error) {
        const unwritten = this.buffered
        this.#length = 0
        return failed(error, unwritten)
      }
    })
  }

  async #drain(): Promise<void> {
    const result = await writeAll(this.inner, this.#storage.subarray(0, this.#length))
    const written = result.ok ? result.value : result.partial
    this.#storage.copyWithin(0, written, this.#length)
    this.#length -= written
    orThrow(result)
  }
}
