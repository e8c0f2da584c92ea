import { randomBytes } from 'node:crypto'
import path from 'node:path'
import { FaultLayer, type LayerOptions } from '../faults/fault-layer.ts'
import type { FileSystem } from '../fs/file-system.ts'
import type { DescriptorNumbers } from '../fs/memory/descriptor-table.ts'
import { realFs } from '../fs/real-fs.ts'
import type { KeptContent } from './kept-content.ts'
import { makeEmptyTwins, temporaryFolder } from './scratch.ts'
import type { StartTree } from './start-tree.ts'
import { readChanges, type TreeChanges } from './tree-changes.ts'
import { writeTree } from './write-tree.ts'

export type LocalBackend = 'memfs' | 'real'

export interface LocalOptions extends Omit<LayerOptions, 'backend' | 'beside'> {
  /** On any backend but memfs, `root` must exist and be empty, unless `isFilled` is set. */
  backend: LocalBackend | FileSystem
  start: StartTree
  numbers?: DescriptorNumbers
  /** `root` holds the starting tree already. */
  isFilled?: boolean
}

/** A local sandbox is a starting tree behind a fault layer, in this process. */
export interface LocalSandbox {
  layer: FaultLayer
  /** On the real disk, `touched` lists the only entries of the starting tree that can differ. */
  changes(keep?: KeptContent, touched?: ReadonlySet<string>): TreeChanges
}

/** Returns a sandbox path that does not exist on the disk, so that a call which bypasses the fault layer fails. */
export function unusedPath(): string {
  return path.join(temporaryFolder(), `iofault-${randomBytes(6).toString('hex')}`)
}

/** The module is cached, because an `import()` for each run would cost more than a small run does. */
let memoryModule: typeof import('./in-memory.ts') | undefined

export async function openLocalSandbox({
  backend,
  start,
  numbers,
  isFilled,
  ...options
}: LocalOptions): Promise<LocalSandbox> {
  const { root } = options
  if (backend === 'memfs') memoryModule ??= await import('./in-memory.ts')
  const memory = backend === 'memfs' ? memoryModule?.inMemory(root, start, numbers) : undefined
  const fs = memory?.fs ?? (typeof backend === 'string' ? realFs : backend)
  if (memory) makeEmptyTwins({ root, beside: start.beside })
  else if (!isFilled) writeTree(fs, root, start)
  const layer = new FaultLayer({ ...options, beside: start.beside, backend: fs })
  return {
    layer,
    changes(keep, touched) {
      const lost = layer.ledger.disk.lostRanges()
      return readChanges(fs, root, { start, keep, lost, touched, touchedIn: memory?.touchedIn })
    },
  }
}
