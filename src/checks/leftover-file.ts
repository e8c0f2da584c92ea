import type { TraceRecord } from '../faults/trace.ts'
import { parentPath } from '../fs/byte-path.ts'
import type { Op } from '../fs/file-system.ts'
import type { Run } from '../run/run.ts'
import { comparingTrees, type Evidence, withoutMatches } from './evidence.ts'

const REMOVING_OPS: ReadonlySet<Op> = new Set(['unlink', 'rmdir'])
/** `rm` and its like look before they remove. */
const LOOKING_OPS: ReadonlySet<Op> = new Set(['stat', 'readdir', 'access'])

const within = (path: string, directory: string): boolean => path === directory || path.startsWith(`${directory}/`)

/** Whether a failed call was a step of removing its path: on an error path, or where the fault-free run removes it. */
function isStepOfRemoval(faulted: TraceRecord, { run, faultFree, variance }: Evidence & { faultFree: Run }): boolean {
  if (!LOOKING_OPS.has(faulted.op)) return REMOVING_OPS.has(faulted.op)
  if (run.faultedCalls.some(({ seq, error }) => seq < faulted.seq && error !== undefined)) return true
  const glob = variance.names.globOf(faulted.path)
  const calls = faultFree.trace.filter(({ path }) => variance.names.globOf(path) === glob)
  const rest = calls.slice(calls.findIndex(({ op, nth }) => op === faulted.op && nth === faulted.nth))
  return (
    rest.some(({ op }) => REMOVING_OPS.has(op)) && rest.every(({ op }) => REMOVING_OPS.has(op) || LOOKING_OPS.has(op))
  )
}

export const leftoverFile = comparingTrees(({ actual, expected, isVolatile }, evidence) => {
  const { run, variance, start } = evidence
  const pairs = variance.pairByGlob(actual, expected)
  /** The outermost directory around a path that is itself temporary: one failure stops the removal of all of it. */
  function temporaryRoot(path: string): string {
    const parent = parentPath(path)
    const stays = start.lookup(parent) || pairs.get(variance.names.globOf(parent))?.[1].length
    return stays ? path : temporaryRoot(parent)
  }
  const extras = [...pairs.values()].flatMap(([left, wanted]) => {
    const unmatched = withoutMatches(
      left,
      wanted.map(([, entry]) => variance.keyOf(entry, run.dir)),
      ([, entry]) => variance.keyOf(entry, run.dir),
    )
    return unmatched.slice(0, Math.max(0, left.length - wanted.length))
  })
  const files = extras.filter(([path, { type }]) => type !== 'directory' && !start.lookup(path) && !isVolatile(path))
  if (files.length === 0) return []
  const failedRemovals = run.faultedCalls
    .filter((faulted) => faulted.error && isStepOfRemoval(faulted, evidence))
    .map(({ path }) => temporaryRoot(path))
  return files
    .filter(([path]) => !failedRemovals.some((root) => within(path, root)))
    .map(([path]) => ({ path, message: `${path} was left behind` }))
})
