import { BLOCK_BYTES } from '../fs/linux-flags.ts'
import type { FileContents } from './file-contents.ts'
import type { FileState } from './file-state.ts'
import type { Name } from './name-tree.ts'
import { SparseBytes } from './sparse-bytes.ts'

const CHUNK = 1 << 20
/** A mapped file is compared only up to this offset. */
const MOST_COMPARED = 256 * CHUNK

/** Each comparison reads entire files, so a run may compare only this many bytes. That takes about ten seconds. */
const MOST_COMPARED_IN_ALL = 64 * MOST_COMPARED

/** Receives the bytes that have changed at an offset of a file. */
export type MappedWriteListener = (file: FileState, offset: number, bytes: Uint8Array) => void

/** A write through a shared mapping makes no call, so it is found by comparing the file with its last known bytes. */
export class MappedWrites {
  readonly #files = new Map<FileState, { name: Name; seen: SparseBytes }>()
  readonly #contents: FileContents
  readonly #onWrite: MappedWriteListener | undefined
  #compared = 0

  constructor(contents: FileContents, onWrite?: MappedWriteListener) {
    this.#contents = contents
    this.#onWrite = onWrite
  }

  /** Once this is true, a caller that runs `collect` before every change should stop doing so. */
  get isOverBudget(): boolean {
    return this.#compared > MOST_COMPARED_IN_ALL
  }

  watch(file: FileState, name: Name): void {
    if (this.#files.has(file)) return
    this.#files.set(file, { name, seen: new SparseBytes() })
    this.explain(file, 0, Infinity)
  }

  /** Rereads a range that a call has changed, so that the change is not mistaken for a mapped write. */
  explain(file: FileState, start: number, end: number): void {
    const seen = this.#files.get(file)?.seen
    if (!seen) return
    seen.zero(start, end)
    for (const [at, bytes] of this.#chunks(file, start, end)) seen.write(at, bytes)
  }

  /** Records new mapped writes as unsynced, for one file or for all. Returns the space that those writes took. */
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

/** Yields one range for each changed block, from its first differing byte to its last. */
function* differences(before: Uint8Array, now: Uint8Array): Generator<[from: number, to: number]> {
  for (let block = 0; block < now.length; block += BLOCK_BYTES) {
    let [from, to] = [block, Math.min(block + BLOCK_BYTES, now.length)]
    if (Buffer.compare(before.subarray(from, to), now.subarray(from, to)) === 0) continue
    while (before[from] === now[from]) from++
    while (before[to - 1] === now[to - 1]) to--
    yield [from, to]
  }
}
