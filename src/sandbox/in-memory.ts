import path from 'node:path'
import { type Layout, toAbsolute, toRelative } from '../fs/layout.ts'
import type { DescriptorNumbers } from '../fs/memory/descriptor-table.ts'
import { createMemoryBackend, type MemoryBackend } from '../fs/memory/memory-fs.ts'
import type { TreeSource } from '../fs/tree-source.ts'
import type { StartTree } from './start-tree.ts'

/** Puts a starting tree in memory. If the tree has folders beside `root`, their common parent is the memory's root. */
export function inMemory(root: string, start: StartTree, numbers: DescriptorNumbers | undefined): MemoryBackend {
  const { beside } = start
  if (beside.length === 0) return createMemoryBackend({ root, source: start, numbers })
  const layout: Layout = { root: path.basename(root), beside }
  const own = (outer: string): string => toRelative(outer, layout) as string
  const source: TreeSource = {
    lookup: (outer) => (outer === '.' ? start.lookup('.') : own(outer) ? start.lookup(own(outer)) : undefined),
    read: (outer) => start.read(own(outer)),
    list(outer) {
      if (outer === '.') return ['.', ...beside].map((name) => toAbsolute(name, layout))
      return start.list(own(outer)).filter((name) => outer !== layout.root || !beside.some((its) => its === name))
    },
  }
  const { fs, touchedIn } = createMemoryBackend({ root: path.dirname(root), source, numbers })
  return { fs, touchedIn: (directory) => touchedIn(toAbsolute(directory, layout)) }
}
