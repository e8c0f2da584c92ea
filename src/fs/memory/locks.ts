import type { LockKind } from '../file-system.ts'
import { failWith } from './call-failure.ts'
import type { OpenFile } from './descriptor-table.ts'

/** `flock`. Linux gives up the lock that a file holds before it asks for another kind, even if that is then refused. */
export function setLock(file: OpenFile, kind: LockKind): void {
  const { inode } = file
  inode.locks?.delete(file)
  if (kind === 'unlock') return
  inode.locks ??= new Map()
  for (const held of inode.locks.values()) if (kind === 'exclusive' || held === 'exclusive') failWith('EAGAIN')
  inode.locks.set(file, kind)
}
