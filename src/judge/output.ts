// What a workload says in its output of its own work.
import { posix } from 'node:path'
import type { Run } from '../run/run.ts'

export function isNamedIn(output: string, path: string): boolean {
  const name = posix.basename(path).replace(/[^\w]/g, '\\$&')
  return new RegExp(`(?<![\\w.-])${name}(?![\\w-]|\\.\\w)`).test(output)
}

export const linesOf = (text: string): string[] => text.split('\n').filter((line) => line !== '')

/** The lines of standard error that the fault-free run does not have, but for their numbers. */
export function complaintsOf(run: Run, faultFree: Run): string {
  const shapeOf = (line: string, { dir }: Run): string => line.replaceAll(dir, '').replace(/\d+/g, '')
  const usual = new Set(linesOf(faultFree.stderr ?? '').map((line) => shapeOf(line, faultFree)))
  return linesOf(run.stderr ?? '')
    .filter((line) => !usual.has(shapeOf(line, run)))
    .join('\n')
}

/** Whether `lines` has all of `wanted`, in their order. */
export function hasAllOf(lines: readonly string[], wanted: readonly string[]): boolean {
  return lines.reduce((found, line) => found + Number(line === wanted[found]), 0) === wanted.length
}
