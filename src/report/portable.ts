import path from 'node:path'
import { withPortablePaths } from '../fs/system-paths.ts'
import type { Verdict } from '../judge/verdict.ts'

/** Returns the path relative to the working directory, with forward slashes. */
export const portablePath = (file: string): string => path.relative('.', file).replaceAll(path.sep, '/') || '.'

/** Returns a scenario's name and file in a form that depends on neither the checkout nor how the path was typed. */
export function portableName({ name, file }: Pick<Verdict, 'name' | 'file'>): { name: string; file?: string } {
  const portable = file === undefined ? undefined : portablePath(file)
  // A module or script is named after its path.
  const named = portable && `${name} `.startsWith(`${file} `) ? portable + name.slice(file?.length) : name
  const cwd = process.cwd()
  return {
    name:
      cwd === path.parse(cwd).root
        ? named
        : withPortablePaths(named).replaceAll(withPortablePaths(cwd + path.sep), './'),
    file: portable,
  }
}

/** Returns the path relative to the root of GitHub's checkout, or else to the working directory. */
export function repositoryPath(file: string): string {
  return path.relative(process.env.GITHUB_WORKSPACE ?? '.', file).replaceAll(path.sep, '/')
}
