import { BLOCK_BYTES } from '../fs/linux-flags.ts'
import type { FileContents } from './file-contents.ts'
import type { FileState } from './file-state.ts'
import type { Name } from './name-tree.ts'
import { SparseBytes } from './sparse-bytes.ts'

const CHUNK = 1 << 20
/** Each sync compares a mapped file up to here. */
const MOST_COMPARED = 256 * CHUNK

/** Each comparison reads whole files, so a run gets about ten seconds' worth of them. */
const MOST_COMPARED_IN_ALL = 64 * MOST_COMPARED

/** Takes the bytes that have changed at an offset of a file. */
export type MappedWriteListener = (file: FileState, offset: number, bytes: Uint8Array) => void

/** A write through a shared mapping is no call, so it is found by comparing the file with how it was last seen. */
export class MappedWrites {
  readonly #files = new Map<FileState, { name: Name; seen: SparseBytes }>()
  readonly #contents: FileContents
  readonly #onWrite: MappedWriteListener | undefined
  #compared = 0

  constructor(contents: FileContents, onWrite?: MappedWriteListener) {
    this.#contents = contents
    this.#onWrite = onWrite
  }

  /** Whether it has compared so much that a caller who asks before every change should stop asking. */
  get isOverBudget(): boolean {
    return this.#compared > MOST_COMPARED_IN_ALL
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
        this.#compared += now.length
        if (before.equals(now)) continue
        for (const [from, to] of differences(before, now)) {
          taken += file.write(file, at + from, at + to, before.subarray(from, to))
          this.#onWrite?.(file, at + from, now.subarray(from, to))
        }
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
    if (Buffer.compare(before.subarray(from, to), now.subarray(from, to)) === 0) continue
    while (before[from] === now[from]) from++
    while (before[to - 1] === now[to - 1]) to--
    yield [from, to]
  }
}
