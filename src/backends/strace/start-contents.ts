import type { FileContents } from '../../faults/file-contents.ts'
import type { FileState } from '../../faults/file-state.ts'
import { RangeSet } from '../../fs/range-set.ts'
import type { Notes } from '../../run/run.ts'
import type { StartTree } from '../../sandbox/start-tree.ts'

/** Knows only what each file held at the start, because the log has no file data and is read after the run. */
export class StartContents implements FileContents {
  readonly #start: StartTree
  /** The run wrote and synced these ranges, and then overwrote them, so their earlier bytes are unknown. */
  readonly #unknown = new Map<FileState, { path: string; offsets: RangeSet }>()

  constructor(start: StartTree) {
    this.#start = start
  }

  read(file: FileState, path: string, start: number, end: number): Uint8Array | undefined {
    const { offsets } = this.#unknown.get(file) ?? { offsets: new RangeSet() }
    this.#unknown.set(file, { path, offsets })
    for (const synced of file.syncedWithin(start, end))
      for (const range of file.allocated.within(...synced)) offsets.add(...range)
    const known = file.startPath === undefined ? [] : file.untouched.within(start, end)
    if (known.length === 0) return undefined
    const bytes = new Uint8Array(end - start)
    for (const [from, to] of known) {
      bytes.set(this.#start.readPart(file.startPath as string, [from, to]), from - start)
      offsets.remove(from, to)
    }
    return bytes
  }

  notes(): Notes {
    const paths = [...this.#unknown]
      .filter(([{ lost }, { offsets }]) => offsets.ranges.some((range) => lost.within(...range).length > 0))
      .map(([, { path }]) => path)
    const lostWrite = `strace cannot see what a lost write to ${paths.join(' or ')} replaced, so it reads as zeros; the ptrace backend can`
    return paths.length > 0 ? { lostWrite } : {}
  }
}
