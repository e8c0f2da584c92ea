// A killed process cannot remove its scratch folders, so a later one does. Whatever is in doubt stays.
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { orNothing } from '../fs/or-nothing.ts'
import { realFs } from '../fs/real-fs.ts'
import { isSurelyGone, ownIdentity } from '../os/process-identity.ts'
import { removeTree } from './write-tree.ts'

export const SCRATCH_PREFIX = 'iofault-'

/**
 * A symbolic link that leads nowhere, since one call makes it whole and it takes no block of the disk. Its name sorts
 * last, so a removal that is cut off leaves the mark.
 */
const MARK = '~owner'
const STICKY = 0o1000

// Taken now, because the code under test may replace it.
const { readFileSync } = fs

/** It fits neither a copy of the folder, nor the folder under another name, nor a process of another realm. */
function sealOf(folder: string, realm: string): string {
  const facts = [realm, path.basename(folder), realFs.stat(folder, false).ino]
  return createHash('sha256').update(facts.join()).digest('hex').slice(0, 24)
}

/** Allows a later process to remove this new folder, once this process has gone. */
export function markAsOurs(folder: string): void {
  const own = ownIdentity()
  try {
    if (own) realFs.symlink(path.join(folder, MARK), [own.pid, own.startedAt, sealOf(folder, own.realm)].join('-'))
  } catch {
    // Some file systems have no links, and a folder without the mark is only never cleared.
  }
}

function isAbandoned(folder: string, realm: string): boolean {
  const { type, mode, uid } = realFs.stat(folder, false)
  if (type !== 'directory' || uid !== process.geteuid?.() || (mode & 0o077) !== 0) return false
  const [, pid, startedAt = '', seal] = /^([1-9]\d*)-(\d+)-(\w+)$/.exec(realFs.readlink(path.join(folder, MARK))) ?? []
  return seal === sealOf(folder, realm) && isSurelyGone(Number(pid), startedAt)
}

/** Text that names every mount, and every working directory that this user may see. */
function placesInUse(): string[] {
  const pids = realFs.readdir('/proc').filter(({ name }) => /^\d+$/.test(name))
  const workingDirectories = pids.flatMap(({ name }) => orNothing(() => realFs.readlink(`/proc/${name}/cwd`)) ?? [])
  return [readFileSync('/proc/self/mountinfo', 'utf8'), ...workingDirectories]
}

/** Removes the folders in `parent` that processes of this user have left, except one that any of `inputs` names. */
export function clearAbandonedFolders(parent: string, inputs: readonly string[]): void {
  const realm = ownIdentity()?.realm
  orNothing(() => {
    const { mode } = realFs.stat(parent, true)
    // There another user could swap a folder between the look at it and its removal.
    if (!realm || ((mode & 0o002) !== 0 && (mode & STICKY) === 0)) return
    let inUse: string[] | undefined
    for (const { name } of realFs.readdir(parent)) {
      const folder = path.join(parent, name)
      if (!name.startsWith(SCRATCH_PREFIX) || !orNothing(() => isAbandoned(folder, realm))) continue
      inUse ??= [...inputs, ...placesInUse()]
      if (!inUse.some((place) => place.includes(name))) orNothing(() => removeTree(realFs, folder))
    }
  })
}
