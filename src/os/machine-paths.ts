// Baselines and saved scenarios are committed, so they must read the same in every checkout and package manager.

import os from 'node:os'
import path from 'node:path'
import { realPathOf, selfAndAncestors } from '../fs/real-path.ts'
import { withPortablePaths } from '../fs/system-paths.ts'
import { isInProject, pathPattern } from './project-folder.ts'

/** Everything before the last `node_modules` depends on the package manager: hoisting, stores, zip files and hashes. */
const BEFORE_PACKAGE = /(?<![^\s'"=:,(])(?:\.{0,2}|~|\.yarn|node_modules)\/(?:[^\s'"]*\/)?(?=node_modules\/)/g
/** A shell needed these quotes only for a part of the path that has since been removed. */
const NEEDLESS_QUOTES = /'((?:\.\.?|~|node_modules)\/[\w@%+=:,./-]*)'/g

/** Maps each machine-specific path to its portable replacement. */
function standIns(): Map<string, string> {
  const cwd = process.cwd()
  // A shell's `$PWD` may lead to the same folders through a link.
  const spellings = new Set([cwd, path.resolve(process.env.PWD ?? cwd)].flatMap(selfAndAncestors))
  const inProject = [...spellings].flatMap((folder): [string, string][] => {
    const real = realPathOf(folder)
    return isInProject(real) ? [[folder, path.relative(cwd, real).replaceAll(path.sep, '/') || '.']] : []
  })
  const home = selfAndAncestors(os.homedir()).slice(0, 1)
  const all = [[process.execPath, 'node'], ...home.map((folder) => [folder, '~']), ...inProject] as [string, string][]
  return new Map(all.map(([folder, standIn]) => [withPortablePaths(folder), standIn]))
}

let rewriter: { cwd: string; names: Map<string, string>; pattern: RegExp } | undefined

/**
 * Makes project paths relative to the working directory, starts package paths at `node_modules`, and writes the home
 * folder as `~`.
 */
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

/**
 * Returns the name that a baseline uses for a source file. If the path has no portable form, only the base name is
 * kept.
 */
export function sourceName(file: string): string {
  const name = withoutMachinePaths(file)
    .replaceAll('\\', '/')
    .replace(/^.*\/(?=node_modules\/)|^\.\//, '')
  return path.isAbsolute(name) ? path.basename(name) : name
}

export const hasAbsolutePath = (text = ''): boolean => /(^|[\s'"=(])(\/|[A-Za-z]:[\\/])[^\s/]/.test(text)
