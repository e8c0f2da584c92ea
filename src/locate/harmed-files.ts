// One line of code can harm several files. Its story describes one file, and lists the others.
import type { TraceRecord } from '../faults/trace.ts'
import { compareNames } from '../fs/byte-path.ts'
import { type Criterion, trueFirst } from '../judge/criteria.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'

const OF_KEPT_FILES: readonly FindingKind[] = ['data-loss', 'not-atomic', 'not-durable', 'wrong-mode']
const HIDDEN_PATH = /(^|\/)(\.|node_modules\/|\$TMPDIR\/)/

/**
 * Gives the lowest rank to the file that its owner would miss most. Programs keep their own bookkeeping in hidden
 * places, and use the user's file before the files that they derive from it.
 */
export function rankOfFile(file: string | undefined, trace: readonly TraceRecord[]): number {
  if (file === undefined) return 0
  return (HIDDEN_PATH.test(file) ? 2 ** 32 : 0) + (firstUseOf(file, trace) ?? 2 ** 31)
}

/** Ranks from different runs are compared, so this counts only opens, renames and links, which all traces have. */
function firstUseOf(file: string, trace: readonly TraceRecord[]): number | undefined {
  let uses = 0
  for (const { op, path, dest } of trace) {
    if (op !== 'open' && dest === undefined) continue
    uses++
    if ((dest ?? path) === file) return uses
  }
  return undefined
}

export const visibleFirst: Criterion<Pick<Finding, 'path'>> = trueFirst(({ path = '' }) => !HIDDEN_PATH.test(path))

export type HarmedFile = Pick<Finding, 'path' | 'severity'>

/**
 * Adds the other files that were harmed with the same severity. `globOf` gives one name to a file whose name varies
 * from run to run.
 */
export function withOtherPaths<Found extends Finding>(
  finding: Found,
  harmed: readonly HarmedFile[],
  globOf: (path: string) => string = (path) => path,
): Found {
  const { kind, path: own, severity } = finding
  if (own === undefined || !OF_KEPT_FILES.includes(kind)) return finding
  const globs = new Set(harmed.flatMap((each) => (each.path && each.severity === severity ? globOf(each.path) : [])))
  globs.delete(globOf(own))
  const inOrder = (a: string, b: string): number => visibleFirst({ path: a }, { path: b }) || compareNames(a, b)
  return globs.size > 0 ? { ...finding, otherPaths: [...globs].sort(inOrder) } : finding
}
