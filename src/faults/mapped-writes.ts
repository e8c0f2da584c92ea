import { BLOCK_BYTES } from '../fs/linux-flags.ts'
import type { FileContents } from './file-contents.ts'
import type { FileState } from './file-state.ts'
import type { Name } from './name-tree.ts'
import { SparseBytes } from './sparse-bytes.ts'

const CHUNK = 1 << 20
/** Each sync compares a mapped file up to here. */
const MOST_COMPARED = 256 * CHUNK

/** A write through a shared mapping is no call, so it is found by comparing the file with how it was last seen. */
export class MappedWrites {
  readonly #files = new Map<FileState, { name: Name; seen: SparseBytes }>()
  readonly #contents: FileContents

  constructor(contents: FileContents) {
    this.#contents = contents
  }

  watch(file: FileState, name: Name): void {
    if (this.#files.has(file)) return
    this.#files.set(file, { name, seen: new SparseBytes() })
    this.explain(file, 0, Infinity)
  }

  /** Takes a range that a call has changed. */
  explain(file: FileState, start: number, end: number): void {
    const seen = this.#files.get(file)?.seen
    if (!seen) return
    seen.zero(start, end)
    for (const [at, bytes] of this.#chunks(file, start, end)) seen.write(at, bytes)
  }

  /** Enters what has changed since as unsynced, in one file or in all. Returns the space that it took. */
  collect(only?: FileState): number {
    let taken = 0
    for (const [file, { seen }] of this.#files) {
      if (only && file !== only) continue
      for (const [at, now] of this.#chunks(file, 0, Infinity)) {
        const before = seen.read(at, at + now.length)
        if (before.equals(now)) continue
        for (const [from, to] of differences(before, now))
          taken += file.write(file, at + from, at + to, before.subarray(from, to))
        seen.write(at, now)
      }
    }
    return taken
  }

  *#chunks(file: FileState, start: number, end: number): Generator<[at: number, bytes: Uint8Array]> {
    const last = Math.min(end, file.size, MOST_COMPARED)
    for (let at = start; at < last; at += CHUNK) {
      const bytes = this.#contents.read(file, this.#files.get(file)?.name.path ?? '.', at, Math.min(at + CHUNK, last))
      if (bytes) yield [at, bytes]
    }
  }
}

/** In each block, from the first byte that differs to the last. */
function* differences(before: Uint8Array, now: Uint8Array): Generator<[from: number, to: number]> {
  for (let block = 0; block < now.length; block += BLOCK_BYTES) {
    let [from, to] = [block, Math.min(block + BLOCK_BYTES, now.length)]
    while (from < to && before[from] === now[from]) from++
    while (from < to && before[to - 1] === now[to - 1]) to--
    if (from < to) yield [from, to]
  }
}
