import type { Volume } from 'memfs'
import { BLOCK_BYTES } from '../linux-flags.ts'
import { RangeSet } from '../range-set.ts'

// memfs keeps a file in one buffer, which cannot be sparse or very large, so a file is stored in extents.
const EXTENT = 1 << 20

const blockAt = (offset: number): number => Math.floor(offset / BLOCK_BYTES)
const blockFrom = (offset: number): number => Math.ceil(offset / BLOCK_BYTES)

/** Holds the bytes of one regular file. They are read from `original` until the first change copies them into memfs. */
export class FileBytes {
  size: number
  readonly #volume: Volume
  readonly #prefix: string
  readonly #extents = new Set<number>()
  readonly #blocks = new RangeSet()
  #loadOriginal: (() => Uint8Array) | undefined
  #original: Uint8Array | undefined
  #current: { extent: number; fd: number } | undefined

  constructor(volume: Volume, ino: number, original?: { size: number; load: () => Uint8Array }) {
    this.#volume = volume
    this.#prefix = `/${ino}.`
    this.size = original?.size ?? 0
    this.#loadOriginal = original?.load
    this.reserve(0, this.size)
  }

  /** Returns the space that the file takes, in bytes. */
  get space(): number {
    return this.#blocks.size * BLOCK_BYTES
  }

  reserve(start: number, end: number): void {
    this.#blocks.add(blockAt(start), blockFrom(end))
  }

  /** Zeroes a range, and frees the blocks that lie entirely within it. */
  punch(start: number, end: number): void {
    for (const [first, last] of this.#blocks.within(blockAt(start), blockFrom(end))) {
      const to = Math.min(last * BLOCK_BYTES, end, this.size)
      for (let at = Math.max(first * BLOCK_BYTES, start); at < to; at += EXTENT)
        this.write(Buffer.alloc(Math.min(EXTENT, to - at)), at)
    }
    // ext4 frees nothing past the block in which the file ends.
    if (start < this.size)
      this.#blocks.remove(
        blockFrom(start),
        end > this.size ? Math.min(blockAt(end), blockFrom(this.size)) : blockAt(end),
      )
  }

  read(into: Uint8Array, position: number): number {
    const wanted = into.subarray(0, Math.max(0, this.size - position))
    if (wanted.length === 0) return 0
    if (this.#loadOriginal) {
      this.#original ??= this.#loadOriginal()
      wanted.set(this.#original.subarray(position, position + wanted.length))
      return wanted.length
    }
    for (const [extent, offset, piece] of pieces(wanted, position)) {
      const stored = this.#extents.has(extent) ? this.#readExtent(extent, piece, offset) : 0
      piece.fill(0, stored)
    }
    return wanted.length
  }

  write(bytes: Uint8Array, position: number): void {
    this.#copyOriginal(this.size)
    for (const [extent, offset, piece] of pieces(bytes, position)) {
      const fd = this.#open(extent)
      // Growing the extent first zeroes the gap. Otherwise memfs would expose bytes that a truncate had cut off.
      if (offset > 0 && offset > this.#volume.fstatSync(fd).size) this.#volume.ftruncateSync(fd, offset)
      this.#volume.writeSync(fd, piece, 0, piece.length, offset)
    }
    this.reserve(position, position + bytes.length)
    this.size = Math.max(this.size, position + bytes.length)
  }

  truncate(size: number): void {
    this.#copyOriginal(size)
    this.releaseMemory()
    for (const extent of this.#extents) {
      const kept = size - extent * EXTENT
      if (kept <= 0) {
        this.#volume.unlinkSync(this.#prefix + extent)
        this.#extents.delete(extent)
      } else if (kept < this.#volume.statSync(this.#prefix + extent).size) {
        this.#volume.truncateSync(this.#prefix + extent, kept)
      }
    }
    if (size <= this.size) this.#blocks.remove(blockFrom(size), Infinity)
    this.size = size
  }

  /** Releases the memfs descriptor and the original bytes, which are cached between calls. */
  releaseMemory(): void {
    if (this.#current) this.#volume.closeSync(this.#current.fd)
    this.#current = undefined
    this.#original = undefined
  }

  #readExtent(extent: number, into: Buffer, offset: number): number {
    const fd = this.#open(extent)
    const stored = Math.min(into.length, Number(this.#volume.fstatSync(fd).size) - offset)
    return stored > 0 ? this.#volume.readSync(fd, into, 0, stored, offset) : 0
  }

  #copyOriginal(keep: number): void {
    const load = this.#loadOriginal
    this.#loadOriginal = undefined
    if (load && keep > 0) this.write(load().subarray(0, keep), 0)
  }

  #open(extent: number): number {
    if (this.#current?.extent !== extent) {
      this.releaseMemory()
      this.#current = {
        extent,
        fd: this.#volume.openSync(this.#prefix + extent, this.#extents.has(extent) ? 'r+' : 'w+'),
      }
      this.#extents.add(extent)
    }
    return this.#current.fd
  }
}

function* pieces(bytes: Uint8Array, position: number): Generator<[extent: number, offset: number, piece: Buffer]> {
  for (let done = 0; done < bytes.length; ) {
    const offset = (position + done) % EXTENT
    const length = Math.min(bytes.length - done, EXTENT - offset)
    yield [Math.floor((position + done) / EXTENT), offset, Buffer.from(bytes.buffer, bytes.byteOffset + done, length)]
    done += length
  }
}
