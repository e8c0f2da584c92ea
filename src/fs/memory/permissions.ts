import { failWith } from './call-failure.ts'
import type { Inode } from './inodes.ts'

export const READ = 4
export const WRITE = 2
export const SEARCH = 1

const uid = (): number => process.geteuid?.() ?? 0
const inGroup = (gid: number): boolean => gid === process.getegid?.() || (process.getgroups?.().includes(gid) ?? false)

export function checkAccess(inode: Inode, wanted: number): void {
  // Getting the user id is a system call, and this check runs for every name of every path.
  if ((inode.mode & (inode.mode >> 3) & (inode.mode >> 6) & wanted) === wanted) return
  const user = uid()
  if (user === 0) {
    // Root may do anything except run a file that nobody may run.
    if (wanted & SEARCH && inode.type === 'file' && (inode.mode & 0o111) === 0) failWith('EACCES')
    return
  }
  const granted = inode.mode >> (user === inode.uid ? 6 : inGroup(inode.gid) ? 3 : 0)
  if ((granted & wanted) !== wanted) failWith('EACCES')
}

export function checkOwner(inode: Inode): void {
  if (uid() !== 0 && uid() !== inode.uid) failWith('EPERM')
}

export function checkChown(inode: Inode, newUid: number, newGid: number): void {
  if (uid() === 0) return
  checkOwner(inode)
  if (newUid !== inode.uid || (newGid !== inode.gid && !inGroup(newGid))) failWith('EPERM')
}
