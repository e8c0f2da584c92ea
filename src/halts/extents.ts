import type { TreeSource } from '../fs/tree-source.ts'
import type { ByteStore } from '../run/change-log.ts'

export type ByteSource = { from: 'start'; path: string } | { from: 'store' } | { from: 'zeros' }

/** An extent is the `length` bytes at `offset` in a file. Its source holds them at position `at`. */
export interface Extent {
  offset: number
  length: number
  source: ByteSource
  at: number
}

export const STORE: ByteSource = { from: 'store' }
export const ZEROS: ByteSource = { from: 'zeros' }
const CHUNK_SIZE = 1 << 20

/** Returns the part of an extent from `start` up to `end`. That range must overlap the extent. */
export function clip({ offset, length, source, at }: Extent, start: number, end: number): Extent {
  const from = Math.max(offset, start)
  return { offset: from, length: Math.min(offset + length, end) - from, source, at: at + from - offset }
}

/**
 * Covers an entire file with as few extents as possible. `parts` must be in order, and gaps between them become zeros.
 */
export function joinExtents(parts: Iterable<Extent>, size: number): Extent[] {
  const joined: Extent[] = []
  let end = 0
  function fillTo(offset: number): void {
    if (offset > end) joined.push({ offset: end, length: offset - end, source: ZEROS, at: 0 })
  }
  for (const part of parts) {
    fillTo(part.offset)
    const last = joined.at(-1)
    if (last?.source === part.source && last.at + last.length === part.at) last.length += part.length
    else joined.push({ ...part })
    end = part.offset + part.length
  }
  fillTo(size)
  return joined
}

export class ExtentReader {
  readonly #start: TreeSource
  readonly #store: ByteStore

  constructor(start: TreeSource, store: ByteStore) {
    this.#start = start
    this.#store = store
  }

  /** Fills the first `length` bytes of `into`. */
  read({ length, source, at }: Extent, into: Uint8Array): void {
    if (source.from === 'zeros') into.fill(0, 0, length)
    else if (source.from === 'store') this.#store.read(into.subarray(0, length), at)
    else {
      const start = this.#start
      into.set(start.readPart?.(source.path, [at, at + length]) ?? start.read(source.path).subarray(at, at + length))
    }
  }

  *chunks(extents: Iterable<Extent>): Generator<Uint8Array> {
    for (const extent of extents) {
      for (let offset = extent.offset; offset < extent.offset + extent.length; offset += CHUNK_SIZE) {
        const part = clip(extent, offset, offset + CHUNK_SIZE)
        const chunk = Buffer.allocUnsafe(part.length)
        this.read(part, chunk)
        yield chunk
      }
    }
  }
}
