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

/** The key is the device number. */
const listsByName = new Map<number, boolean>()

/**
 * Returns whether the order of a listing depends only on the names.
 * ext4 orders by a hash of the name, but the order on most other file systems shows when each entry was created.
 */
function isListedByName(folder: string, device: number): boolean {
  const isSame =
    listsByName.get(device) ??
    listingAfter(`${folder}/forwards`, PROBE_NAMES) === listingAfter(`${folder}/backwards`, PROBE_NAMES.toReversed())
  listsByName.set(device, isSame)
  return isSame
}

const attributesOf = (path: string): string => String(realFs.xattr(path, false, { action: 'list' }))

/**
 * Returns whether a directory would be just like a new one, once its entries and times are restored.
 * `folder` is a scratch folder on the same disk.
 */
export function isReusableDirectory(path: string, before: fs.Stats, now: fs.Stats, folder: string): boolean {
  if ((['ino', 'mode', 'uid', 'gid', 'size'] as const).some((key) => now[key] !== before[key])) return false
  try {
    return (
      (now.mode & 0o700) === 0o700 && isListedByName(folder, now.dev) && attributesOf(path) === attributesOf(folder)
    )
  } catch {
    // Extended attributes cannot be read without koffi.
    return false
  }
}
