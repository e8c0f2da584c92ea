import fs from 'node:fs'
import { realFs } from '../fs/real-fs.ts'
import { writeFile } from './write-tree.ts'

const { opendirSync } = fs
const PROBE_NAMES = [...'abcdefgh']

function listingAfter(folder: string, names: readonly string[]): string {
  realFs.mkdir(folder, 0o700)
  for (const name of names) writeFile(realFs, `${folder}/${name}`, [])
  const directory = opendirSync(folder)
  const listed = names.map(() => directory.readSync()?.name)
  directory.closeSync()
  return listed.join()
}

/** By device. */
const listsByName = new Map<number, boolean>()

/** True of ext4, which lists by a hash. Most others list in an order that tells when each entry was made. */
function isListedByName(folder: string, device: number): boolean {
  const isSame =
    listsByName.get(device) ??
    listingAfter(`${folder}/forwards`, PROBE_NAMES) === listingAfter(`${folder}/backwards`, PROBE_NAMES.toReversed())
  listsByName.set(device, isSame)
  return isSame
}

const attributesOf = (path: string): string => String(realFs.xattr(path, false, { action: 'list' }))

/**
 * Whether a directory would be as a new one is, once it has its entries and times back. `folder` is one of ours on the
 * same disk.
 */
export function isReusableDirectory(path: string, before: fs.Stats, now: fs.Stats, folder: string): boolean {
  if ((['ino', 'mode', 'uid', 'gid', 'size'] as const).some((key) => now[key] !== before[key])) return false
  try {
    return (
      (now.mode & 0o700) === 0o700 && isListedByName(folder, now.dev) && attributesOf(path) === attributesOf(folder)
    )
  } catch {
    // Attributes cannot be read without koffi.
    return false
  }
}
