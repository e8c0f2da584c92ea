import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { realPathOf, selfAndAncestors } from '../fs/real-path.ts'
import { withPortablePaths } from '../fs/system-paths.ts'

const MARKERS = ['.git', 'package.json']

const known = new Map<string, string>()

/** Returns true if an absolute path is the folder itself, or lies below it. */
const holds = (folder: string, file: string): boolean => (file + path.sep).startsWith(path.join(folder, path.sep))

/** A shared folder, such as `/usr`, `/tmp` or the home folder, holds the files of many projects and of the machine. */
function isShared(folder: string): boolean {
  const common = [os.homedir(), os.tmpdir()].flatMap((each) => [each, realPathOf(each)])
  if (common.includes(folder)) return true
  if (MARKERS.some((name) => fs.existsSync(path.join(folder, name)))) return false
  return selfAndAncestors(folder).length === 1 || common.some((each) => holds(folder, each))
}

/** Returns the outermost folder that would move together with the working directory, such as a workspace's root. */
export function projectFolder(): string {
  const cwd = process.cwd()
  const folder = known.get(cwd) ?? selfAndAncestors(cwd).findLast((each) => !isShared(each)) ?? cwd
  known.set(cwd, folder)
  return folder
}

export function isInProject(file: string): boolean {
  const folder = projectFolder()
  return folder !== path.dirname(folder) && holds(folder, file)
}

/**
 * Returns the source of a regular expression that finds an absolute path in text whose paths are portable. The pattern
 * for `/app` does not match in `/home/app`.
 */
export const pathPattern = (file: string): string => `(?<![\\w.~])${withPortablePaths(file).replace(/[^\w/]/g, '\\$&')}`
