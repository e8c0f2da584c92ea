// A killed process cannot remove its scratch folders, so a later process does. When in doubt, it keeps the folder.
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { orNothing } from '../fs/or-nothing.ts'
import { realFs } from '../fs/real-fs.ts'
import { isSurelyGone, ownIdentity } from '../os/process-identity.ts'
import { removeTree } from './write-tree.ts'

export const SCRATCH_PREFIX = 'iofault-'

/**
 * The mark is a dangling symbolic link, because one call creates it atomically and it uses no disk block.
 * Its name sorts last, so an interrupted removal leaves the mark in text.
 */
const MARK = '~owner'
const STICKY = 0o1000

// The function is saved now, because the code under test may replace it.
const { readFileSync } = fs

/** The seal does not match for a copied or renamed folder, or in another realm (another boot or namespace). */
function sealOf(folder: string, realm: string): string {
  const facts = [realm, path.basename(folder), realFs.stat(folder, false).ino]
  return createHash('sha256').update(facts.join()).digest('hex').slice(0, 24)
}

/** Allows a later process to remove this new folder, once this process has ended. */
export function markAsOurs(folder: string): void {
  const own = ownIdentity()
  try {
    if (own) realFs.symlink(path.join(folder, MARK), [own.pid, own.startedAt, sealOf(folder, own.realm)].join('-'))
  } catch {
    // Some file systems have no links. A folder without the mark still works, but no later process removes it.
  }
}

function isAbandoned(folder: string, realm: string): boolean {
  const { type, mode, uid } = realFs.stat(folder, false)
  if (type !== 'directory' || uid !== process.geteuid?.() || (mode & 0o077) !== 0) return false
  const [, pid, startedAt = '', seal] = /^([1-9]\d*)-(\d+)-(\w+)$/.exec(realFs.readlink(path.join(folder, MARK))) ?? []
  return seal === sealOf(folder, realm) && isSurelyGone(Number(pid), startedAt)
}

/** Returns the mount table, and every working directory that this user may see. */
function pathsInUse(): string[] {
  const pids = realFs.readdir('/proc').filter(({ name }) => /^\d+$/.test(name))
  const workingDirectories = pids.flatMap(({ name }) => orNothing(() => realFs.readlink(`/proc/${name}/cwd`)) ?? [])
  return [readFileSync('/proc/self/mountinfo', 'utf8'), ...workingDirectories]
}

/** Removes the folders in `parent` that this user's processes have abandoned. Keeps any folder that `inputs` names. */
export function clearAbandonedFolders(parent: string, inputs: readonly string[]): void {
  const realm = ownIdentity()?.realm
  orNothing(() => {
    const { mode } = realFs.stat(parent, true)
    // If `parent` is world-writable and not sticky, another user could swap a folder between its check and its removal.
    if (!realm || ((mode & 0o002) !== 0 && (mode & STICKY) === 0)) return
    let inUse: string[] | undefined
    for (const { name } of realFs.readdir(parent)) {
      const folder = path.join(parent, name)
      if (!name.startsWith(SCRATCH_PREFIX) || !orNothing(() => isAbandoned(folder, realm))) continue
      inUse ??= [...inputs, ...pathsInUse()]
      if (!inUse.some((text) => text.includes(name))) orNothing(() => removeTree(realFs, folder))
    }
  })
}
