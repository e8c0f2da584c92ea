import { childPath } from '../fs/byte-path.ts'
import type { TreeSource } from '../fs/tree-source.ts'
import type { ByteStore, LoggedInode } from '../run/change-log.ts'

/** Stores the first `length` bytes of the chunks, and returns where they start. */
export function storeBytes(store: ByteStore, chunks: Iterable<Uint8Array>, length: number): number {
  let start: number | undefined
  let left = length
  for (const chunk of chunks) {
    const part = chunk.subarray(0, left)
    const at = store.append(part)
    start ??= at
    left -= part.length
    if (left === 0) break
  }
  if (left > 0) throw new Error(`a write moved ${length} bytes, but only ${length - left} could be recorded`)
  return start ?? 0
}

interface Arrival {
  /** Reads the sandbox in its current state. */
  sandbox: TreeSource
  store: ByteStore
  /** Adds the inode at a path to the log, and returns its number. */
  add(path: string, inode: LoggedInode): number
}

/** Logs the entry that arrived at `path` from outside the sandbox, with everything that it contains. */
export function storeArrival(path: string, arrival: Arrival): number | undefined {
  const { sandbox, store, add } = arrival
  const entry = sandbox.lookup(path)
  if (!entry || entry.type === 'symlink') return entry && add(path, { type: 'symlink', target: entry.target })
  const { type, mode } = entry
  if (type === 'file') {
    const bytes = sandbox.read(path)
    return add(path, { type, mode, stored: { at: store.append(bytes), length: bytes.length } })
  }
  const entries = sandbox.list(path).flatMap((name): [string, number][] => {
    const inode = storeArrival(childPath(path, name), arrival)
    return inode === undefined ? [] : [[name, inode]]
  })
  return add(path, { type, mode, entries })
}
