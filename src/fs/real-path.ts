import fs from 'node:fs'
import path from 'node:path'
import { decodePath, toNodePath } from './byte-path.ts'
import { orNothing } from './or-nothing.ts'
import { toPosixPath } from './system-paths.ts'

const MAX_LINKS = 40
// The functions are saved now, because the code under test may replace them.
const { lstatSync, readlinkSync, statSync } = fs
const realpath = fs.realpathSync.native

/** Stats a path on the real disk. Returns undefined if nothing is there, or if the stat fails. */
export function tryStat(target: string, follow = false): fs.Stats | undefined {
  try {
    return (follow ? statSync : lstatSync)(toNodePath(target), { throwIfNoEntry: false })
  } catch {
    return undefined
  }
}

/** Resolves the symlinks in an absolute path on the real disk, even if its last names do not exist yet. */
export function realPathOf(target: string, links = 0): string {
  const whole = orNothing(() => decodePath(realpath(toNodePath(target), 'buffer')))
  if (whole !== undefined || target === path.dirname(target)) return whole ?? target
  const folder = realPathOf(path.dirname(target), links)
  const own = path.join(folder, path.basename(target))
  const dangling = links < MAX_LINKS ? orNothing(() => decodePath(readlinkSync(toNodePath(own), 'buffer'))) : undefined
  return dangling === undefined ? own : realPathOf(path.resolve(folder, dangling), links + 1)
}

/** Returns an absolute path and each folder above it, innermost first, without the root. */
export function selfAndAncestors(folder: string): string[] {
  const parent = path.dirname(folder)
  return parent === folder ? [] : [folder, ...selfAndAncestors(parent)]
}

/** Returns `realPathOf` in the POSIX form, which is the form in which the paths of calls are compared. */
export const realPosixPathOf = (target: string): string => toPosixPath(realPathOf(target))
