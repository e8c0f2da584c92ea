import { childPath } from '../byte-path.ts'
import { callError } from '../errno.ts'
import type { FileSystem } from '../file-system.ts'
import { forEachOp, invoke } from '../for-each-op.ts'
import type { TreeSource } from '../tree-source.ts'
import { CallFailure } from './call-failure.ts'
import { type DescriptorNumbers, DescriptorTable } from './descriptor-table.ts'
import { type Inode, Inodes } from './inodes.ts'
import { Namespace } from './namespace.ts'
import { PosixCalls } from './posix-calls.ts'

export interface MemoryOptions {
  /** `source` appears at this absolute path. The directory and its ancestors exist from the start. */
  root: string
  source?: TreeSource
  numbers?: DescriptorNumbers
}

export interface MemoryBackend {
  fs: FileSystem
  /** Returns the only names in a directory under the root that can differ from the source, or undefined if any can. */
  touchedIn(directory: string): string[] | undefined
}

/** Creates an in-memory file system that behaves as Linux does. memfs stores the bytes. */
export function createMemoryBackend({ root, source, numbers }: MemoryOptions): MemoryBackend {
  const inodes = new Inodes(source)
  const names = new Namespace(inodes, root)
  const calls = new PosixCalls(inodes, names, new DescriptorTable(numbers))

  const fs = forEachOp<FileSystem>((op) => (...args) => {
    try {
      return invoke(calls, op, args)
    } catch (error) {
      throw error instanceof CallFailure ? callError(error.code, op, args) : error
    }
  })

  function touchedIn(directory: string): string[] | undefined {
    const inode = names.existing(`${root}/${directory}`, false)
    if (inode.type !== 'directory' || inode.sourcePath !== directory || inodes.hasLoadedHardLinks) return undefined
    const asInSource = (name: string, entry: Inode | null): boolean =>
      entry?.sourcePath === childPath(directory, name) && entry.type !== 'directory' && !entry.changed
    return [...inode.entries].filter(([name, entry]) => !asInSource(name, entry)).map(([name]) => name)
  }

  return { fs, touchedIn }
}
