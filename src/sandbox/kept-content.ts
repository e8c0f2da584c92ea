import { randomUUID } from 'node:crypto'
import path from 'node:path'

/** Selects the changed files whose bytes are kept, in addition to their digest. */
export interface KeptContent {
  paths: readonly string[] | 'all'
  /** Other files of up to 1 MiB are kept too, until the memory budget is used up. */
  smallOnes?: boolean
  /** Modification times and hard links are kept too, so an entry that differs only in those counts as changed. */
  identity?: boolean
  /** Selected files that are too large for memory are copied to this folder. */
  store?: string
}

/** A boolean says whether a file's bytes are kept in memory. A string names the file to copy them to. */
export type Keeping = boolean | string

/** Files up to this size always keep their bytes, so that a message can quote them. */
export const ALWAYS_KEPT = 4096
const SMALL = 1 << 20
const ALL_SMALL_ONES = 32 << 20
const LARGE = 4 << 20

/** Returns a function that decides how each changed file of one tree is kept. */
export function keeperFor(
  { paths, smallOnes, store }: KeptContent = { paths: [] },
): (file: string, size: number) => Keeping {
  let room = smallOnes || store ? ALL_SMALL_ONES : 0
  return (file, size) => {
    const isWanted = paths === 'all' || paths.includes(file)
    if (size <= ALWAYS_KEPT || (isWanted && !store)) return true
    if (size > Math.min(isWanted ? LARGE : smallOnes ? SMALL : 0, room))
      return isWanted && path.join(store as string, randomUUID())
    room -= size
    return true
  }
}
