// Baselines and saved scenarios are committed, so they must read the same in every checkout and package manager.

import os from 'node:os'
import path from 'node:path'
import { foldersAround, realPathOf } from '../fs/real-path.ts'
import { withPortablePaths } from '../fs/system-paths.ts'
import { isInProject, pathPattern } from './project-folder.ts'

/** Package managers differ in all that comes before the last `node_modules`: hoisting, stores, zip files and hashes. */
const BEFORE_PACKAGE = /(?<![^\s'"=:,(])(?:\.{0,2}|~|\.yarn|node_modules)\/(?:[^\s'"]*\/)?(?=node_modules\/)/g
/** A shell needed these quotes only for a part of the path that is gone. */
const NEEDLESS_QUOTES = /'((?:\.\.?|~|node_modules)\/[\w@%+=:,./-]*)'/g

/** What stands for each path of this machine. */
function standIns(): Map<string, string> {
  const cwd = process.cwd()
  // A shell's `$PWD` may lead to the same folders through a link.
  const spellings = new Set([cwd, path.resolve(process.env.PWD ?? cwd)].flatMap(foldersAround))
  const inProject = [...spellings].flatMap((folder): [string, string][] => {
    const real = realPathOf(folder)
    return isInProject(real) ? [[folder, path.relative(cwd, real).replaceAll(path.sep, '/') || '.']] : []
  })
  const home = foldersAround(os.homedir()).slice(0, 1)
  const all = [[process.execPath, 'node'], ...home.map((folder) => [folder, '~']), ...inProject] as [string, string][]
  return new Map(all.map(([folder, standIn]) => [withPortablePaths(folder), standIn]))
}

let rewriter: { cwd: string; names: Map<string, string>; pattern: RegExp } | undefined

/** Writes paths in the project from the working directory, those in a package from `node_modules`, and home as `~`. */
export function withoutMachinePaths(text: string): string {
  if (rewriter?.cwd !== process.cwd()) {
    const names = standIns()
    const longestFirst = [...names.keys()].sort((a, b) => b.length - a.length).map(pathPattern)
    const pattern = new RegExp(`(?:${longestFirst.join('|')})(?![^/\\\\\\s'":,;)])`, 'g')
    rewriter = { cwd: process.cwd(), names, pattern }
  }
  const { names, pattern } = rewriter
  return withPortablePaths(text)
    .replace(pattern, (found) => names.get(found) ?? found)
    .replace(BEFORE_PACKAGE, '')
    .replace(NEEDLESS_QUOTES, '$1')
}

/** A source file as a baseline names it. Of one that lies elsewhere on the machine, only the name is the same everywhere. */
export function sourceName(file: string): string {
  const name = withoutMachinePaths(file)
    .replaceAll('\\', '/')
    .replace(/^.*\/(?=node_modules\/)|^\.\//, '')
  return path.isAbsolute(name) ? path.basename(name) : name
}

export const hasAbsolutePath = (text = ''): boolean => /(^|[\s'"=(])(\/|[A-Za-z]:[\\/])[^\s/]/.test(text)
