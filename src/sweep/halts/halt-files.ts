import path from 'node:path'
import { isTemporary } from '../../fs/layout.ts'
import { joined } from '../../fs/read-whole.ts'
import { realFs } from '../../fs/real-fs.ts'
import type { HaltChanges } from '../../halts/build-tree.ts'
import type { Run } from '../../run/run.ts'
import { digestOfChunks } from '../../sandbox/file-content.ts'
import { createScratch, type Scratch } from '../../sandbox/scratch.ts'
import type { FileSpec, StartTree } from '../../sandbox/start-tree.ts'
import { contentKey, startEntry } from '../../sandbox/tree-changes.ts'
import { writeFile } from '../../sandbox/write-tree.ts'

const MOST_BYTES_HELD = 8 << 20

/** Nothing in the temporary folder is expected to outlast a halt. */
export function withoutTemporary(changes: HaltChanges, start: StartTree): HaltChanges {
  return new Map([...changes].filter(([file]) => !isTemporary(file, start)))
}

/** Gives `use` a tree as entries to lay over the starting one. Large files wait on the disk meanwhile. */
export async function withFileSpecs<Value>(
  changes: HaltChanges,
  use: (files: FileSpec[]) => Promise<Value>,
): Promise<Value> {
  let scratch: Scratch | undefined
  let room = MOST_BYTES_HELD
  try {
    const files = [...changes].map(([file, entry], index): FileSpec => {
      if (entry?.type !== 'file') return entry ? { path: file, ...entry } : { path: file, type: 'absent' }
      const { mode, size } = entry
      if (size <= room) {
        room -= size
        return { path: file, type: 'file', mode, bytes: joined(entry.chunks(), size) }
      }
      scratch ??= createScratch()
      const held = path.join(scratch.sandbox, String(index))
      writeFile(realFs, held, entry.chunks())
      return { path: file, type: 'on-disk', mode, size, file: held }
    })
    return await use(files)
  } finally {
    scratch?.remove()
  }
}

/** The paths at which replaying the whole log does not give what the run really left. */
export function differingPaths(replayed: HaltChanges, { changes = new Map() }: Run, start: StartTree): string[] {
  function replayedKey(file: string): string {
    const entry = replayed.get(file)
    if (entry === undefined) return contentKey(startEntry(start, file))
    return contentKey(
      entry?.type === 'file' ? { ...entry, digest: digestOfChunks(entry.chunks()) } : (entry ?? undefined),
    )
  }
  return [...new Set([...replayed.keys(), ...changes.keys()])].filter((file) => {
    const real = changes.has(file) ? (changes.get(file) ?? undefined) : startEntry(start, file)
    return !isTemporary(file, start) && real?.type !== 'special' && contentKey(real) !== replayedKey(file)
  })
}
