// These functions decide which tree a step starts from, and when two such trees count as the same.
import { hash } from 'node:crypto'
import { isTemporary } from '../fs/layout.ts'
import type { Reference } from '../judge/reference.ts'
import type { Step, StepRequest, StepResult } from '../judge/trial.ts'
import { modeOf } from '../sandbox/final-tree.ts'
import { ALWAYS_KEPT } from '../sandbox/kept-content.ts'
import { contentKey, sameContent, type TreeChanges, type TreeEntry } from '../sandbox/tree-changes.ts'

/** Returns undefined if the tree that the previous step left is not available. */
export function treeToStartFrom({ start, noise }: Reference, { step, after }: StepRequest): TreeChanges | undefined {
  if (!after) return new Map()
  const kept = step.only && new Set(step.only.map((path) => noise.names.globOf(path)))
  function isKept([path, entry]: [string, TreeEntry | null]): boolean {
    // `inspect` gets no temporary files, since the data must survive the loss of the temporary folder.
    if (step.workload === 'inspect' && isTemporary(path, start)) return false
    // A socket or a pipe would be restored as an empty file, which `verify` might reject.
    if (step.workload === 'verify' && entry?.type === 'special') return false
    return kept?.has(noise.names.globOf(path)) ?? true
  }
  return after.tree && new Map([...after.tree].filter(isKept))
}

/** Returns whether the step left a file that is neither in the starting tree nor in the fault-free run's tree. */
export function hasLeftover({ start, faultFree }: Reference, { tree = new Map() }: StepResult): boolean {
  const isNew = (path: string): boolean => !start.lookup(path) && !faultFree?.tree?.has(path)
  return [...tree].some(([path, entry]) => entry && entry.type !== 'directory' && isNew(path))
}

export function cacheKeyOf({ noise, faultFree }: Reference, { step, after }: StepRequest, from: TreeChanges): string {
  function progressOf(path: string, entry: TreeEntry | null): string {
    if (entry?.type !== 'file') return entry?.type ?? 'absent'
    if (sameContent(entry, faultFree?.tree?.get(path) ?? undefined)) return 'whole'
    return entry.size === 0 ? 'empty' : entry.lostBytes ? 'lost' : (after?.run.files?.get(path)?.failedWrite ?? 'other')
  }
  const { workload, disturbance, acceptsAlike } = step
  const sameBytes = new Set(step.sameBytes)
  const entries = [...from].map(([path, entry]) =>
    acceptsAlike && !sameBytes.has(path)
      ? [noise.names.globOf(path), progressOf(path, entry)]
      : [path, (entry?.type === 'file' && entry.id) || contentKey(entry ?? undefined), modeOf(entry ?? undefined)],
  )
  // With `acceptsAlike`, different faults count as the same if they left similar trees.
  const faults = acceptsAlike ? disturbance !== undefined : disturbance?.faults
  const outcome = workload === 'verify' && after?.run.outcome
  return hash('sha1', JSON.stringify([workload, faults, outcome, entries.sort()]))
}

/**
 * Trims a result for the cache, which lives as long as the sweep.
 * It drops the large files of the previous tree, and the calls that no check reads.
 */
export function forCache<Result extends Omit<StepResult, keyof StepRequest>>(
  { workload, acceptsAlike }: Step,
  result: Result,
): Result {
  const { run, from } = result
  if (workload !== 'run') return { ...result, from: new Map(), run: { ...run, trace: [], files: undefined } }
  const light: TreeChanges = new Map(from)
  for (const [path, entry] of from)
    if (entry?.type === 'file' && entry.bytes && entry.size > ALWAYS_KEPT)
      light.set(path, { ...entry, bytes: undefined })
  const trace = run.trace.filter(({ path, dest = '' }) => !acceptsAlike || from.has(path) || from.has(dest))
  return { ...result, from: light, run: { ...run, trace }, tree: run.changes && new Map([...light, ...run.changes]) }
}
