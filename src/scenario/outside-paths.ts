// With `sandbox.outside: copy`, a scenario names an outside file by its absolute path. Its copy is under `$OUTSIDE`.

import path from 'node:path'
import { escapeGlob, STDOUT } from '../faults/glob.ts'
import { isWithin, OUTSIDE } from '../fs/layout.ts'
import { realPosixPathOf } from '../fs/real-path.ts'
import { toPosixPath, toSystemPath } from '../fs/system-paths.ts'
import { type KeyPath, Problem } from './problem.ts'
import { sandboxPath, withPosixDrive } from './schema/paths.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

const WILDCARD = /[*?[{\\]/

/** The built-in copy never leaves its working directory. */
export const copiesOutside = ({ sandbox, run }: ScenarioDocument): boolean =>
  sandbox?.outside === 'copy' && (typeof run === 'function' || !run.copy)

/** Moves the document's absolute paths under `$OUTSIDE`. `named` lists the original paths that have no wildcard. */
export function withOutsidePaths(document: ScenarioDocument): { document: ScenarioDocument; named: string[] } {
  const named: string[] = []
  function inSandbox(given: string, key: KeyPath, isGlob: boolean): string {
    const typed = withPosixDrive(given)
    if (!typed.startsWith('/') || (isGlob && typed === STDOUT && key[0] === 'faults')) return typed
    try {
      if (!copiesOutside(document)) return sandboxPath(typed)
    } catch (problem) {
      throw new Problem(`${(problem as Error).message}, unless sandbox.outside is copy`, { key, onKey: !isGlob })
    }
    const end = typed.lastIndexOf('/', WILDCARD.exec(typed)?.index ?? typed.length - 2)
    // A glob that starts with a wildcard matches on every drive.
    const folder =
      end === 0 && WILDCARD.test(typed)
        ? ''
        : realPosixPathOf(toSystemPath(typed.slice(0, end) || '/')).replace(/\/$/, '')
    if (!WILDCARD.test(typed)) named.push(path.posix.resolve(folder + typed.slice(end)))
    return OUTSIDE + (isGlob ? escapeGlob(folder) : folder) + typed.slice(end)
  }
  const globs = (typed: string[], ...key: KeyPath): string[] => typed.map((each) => inSandbox(each, key, true))
  const keys = <Value>(table: Record<string, Value>, ...key: KeyPath): Record<string, Value> =>
    Object.fromEntries(Object.entries(table).map(([name, value]) => [inSandbox(name, [...key, name], false), value]))
  const { files, faults, checks, expect } = document
  const changed = {
    ...document,
    files: files && keys(files, 'files'),
    faults: faults?.map((rule, at) => (rule.path ? { ...rule, path: globs(rule.path, 'faults', at, 'path') } : rule)),
    checks: checks && {
      ...checks,
      atomic: checks.atomic && globs(checks.atomic, 'checks', 'atomic'),
      volatile: checks.volatile && globs(checks.volatile, 'checks', 'volatile'),
    },
    expect: expect?.files ? { ...expect, files: keys(expect.files, 'expect', 'files') } : expect,
  }
  return { document: changed, named }
}

/** Returns a rule's glob as a saved scenario writes it. A glob within the project is made to match in any checkout. */
export function writeOutsideGlob(glob: string): string {
  const project = OUTSIDE + escapeGlob(toPosixPath(process.cwd()))
  if (glob.startsWith(`${project}/`)) return `/**${glob.slice(project.length)}`
  return isWithin(glob, OUTSIDE) ? glob.slice(OUTSIDE.length) || '/' : glob
}
