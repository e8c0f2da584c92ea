import fs from 'node:fs'
import path from 'node:path'
import { decodePath, toNodePath } from './byte-path.ts'
import { orNothing } from './or-nothing.ts'
import { toPosixPath } from './system-paths.ts'

const MAX_LINKS = 40
// Taken now, because the code under test may replace them.
const { lstatSync, readlinkSync, statSync } = fs
const realpath = fs.realpathSync.native

/** What the real disk has at a path. Undefined if nothing is there, or if it cannot be looked at. */
export function lookAt(target: string, follow = false): fs.Stats | undefined {
  try {
    return (follow ? statSync : lstatSync)(toNodePath(target), { throwIfNoEntry: false })
  } catch {
    return undefined
  }
}

/** Where an absolute path on the real disk leads, even if its last names are not there yet. */
export function realPathOf(target: string, links = 0): string {
  const whole = orNothing(() => decodePath(realpath(toNodePath(target), 'buffer')))
  if (whole !== undefined || target === path.dirname(target)) return whole ?? target
  const folder = realPathOf(path.dirname(target), links)
  const own = path.join(folder, path.basename(target))
  const dangling = links < MAX_LINKS ? orNothing(() => decodePath(readlinkSync(toNodePath(own), 'buffer'))) : undefined
  return dangling === undefined ? own : realPathOf(path.resolve(folder, dangling), links + 1)
}

/** An absolute path and each folder above it, innermost first, without the root. */
export function foldersAround(folder: string): string[] {
  const parent = path.dirname(folder)
  return parent === folder ? [] : [folder, ...foldersAround(parent)]
}

/** The POSIX form of `realPathOf`, in which the paths of calls are compared. */
export const realPosixPathOf = (target: string): string => toPosixPath(realPathOf(target))
