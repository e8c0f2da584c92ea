import { realFs } from '../fs/real-fs.ts'
import type { KeptContent } from './kept-content.ts'
import { createScratch, type Scratch } from './scratch.ts'
import type { TreeChanges } from './tree-changes.ts'
import { removeTree } from './write-tree.ts'

/** Holds the copies of large files that outlast their runs. */
export class KeptCopies {
  #scratch: Scratch | undefined

  /** What a run is asked in order to keep these. */
  of(paths: KeptContent['paths']): KeptContent {
    if (paths.length === 0) return { paths }
    this.#scratch ??= createScratch()
    return { paths, store: this.#scratch.sandbox }
  }

  /** From then on the tree is as if these files' bytes had never been kept. */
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
