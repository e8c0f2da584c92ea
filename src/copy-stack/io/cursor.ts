import { errnoError } from '../../fs/errno.ts'
import type { Reader, SeekFrom, Writer } from './streams.ts'

/** Returns the position that a seek reaches. A negative position throws EINVAL, as with `lseek`. */
export function seekTarget(base: number, offset: number): number {
  if (!Number.isSafeInteger(base + offset) || base + offset < 0) throw errnoError('EINVAL', 'lseek')
  return base + offset
}

/** Reads and writes a buffer in memory, which grows as it is written. */
export class Cursor implements Reader, Writer {
  #storage: Buffer
  #length: number
  #position = 0

  /** Starts at the beginning of a copy of `data`. */
  constructor(data: Uint8Array | string = '') {
    this.#storage = Buffer.from(data)
    this.#length = this.#storage.length
  }

  /** Returns a copy of the whole content. */
  get bytes(): Buffer {
    return Buffer.from(this.#storage.subarray(0, this.#length))
  }

  async read(into: Uint8Array): Promise<number> {
    const count = this.#storage.subarray(this.#position, this.#length).copy(into)
    this.#position += count
    return count
  }

  async write(bytes: Uint8Array): Promise<number> {
    if (bytes.length === 0) return 0
    const end = this.#position + bytes.length
    if (end > this.#storage.length)
      this.#storage = Buffer.concat([this.#storage], Math.max(end, this.#storage.length * 2))
    this.#storage.set(bytes, this.#position)
    this.#position = end
    this.#length = Math.max(this.#length, end)
    return bytes.length
  }

  async seek(offset: number, from: SeekFrom = 'start'): Promise<number> {
    this.#position = seekTarget({ start: 0, current: this.#position, end: this.#length }[from], offset)
    return this.#position
  }

  async position(): Promise<number> {
    return this.#position
  }
}
