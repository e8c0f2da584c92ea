import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { joined } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'
import type { KeptContent } from './kept-content.ts'
import { createScratch, type Scratch } from './scratch.ts'
import type { TreeChanges } from './tree-changes.ts'
import { removeTree, writeFile } from './write-tree.ts'

const MOST_BYTES_HELD = 8 << 20

/** Holds the copies of large files that outlast their runs. */
export class KeptCopies {
  #scratch: Scratch | undefined

  /** Returns the request that makes a run keep these paths. */
  of(paths: KeptContent['paths']): KeptContent {
    if (paths.length === 0) return { paths }
    this.#scratch ??= createScratch()
    return { paths, store: this.#scratch.sandbox }
  }

  /** Returns the files of a crash state with their bytes assembled. Large files stay on the disk until `release`. */
  hold(changes: TreeChanges): TreeChanges {
    const held: TreeChanges = new Map()
    let room = MOST_BYTES_HELD
    for (const [path, entry] of changes) {
      if (entry?.type !== 'file' || !entry.chunks) continue
      const { type, mode, size } = entry
      const copy = size > room ? join(this.of('all').store as string, randomUUID()) : undefined
      if (copy) writeFile(realFs, copy, entry.chunks())
      else room -= size
      held.set(path, { type, mode, size, digest: '', copy, bytes: copy ? undefined : joined(entry.chunks(), size) })
    }
    return held
  }

  /** Removes the copies. The tree then behaves as if the bytes of these files had never been kept. */
  release(changes: TreeChanges | undefined, except: readonly string[] = []): void {
    for (const [path, entry] of this.#scratch && changes ? changes : []) {
      if (entry?.type !== 'file' || !entry.copy || except.includes(path)) continue
      removeTree(realFs, entry.copy)
      entry.copy = undefined
    }
  }

  remove(): void {
    this.#scratch?.remove()
    this.#scratch = undefined
  }
}
