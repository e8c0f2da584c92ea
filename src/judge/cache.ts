// A cache may be lost or damaged, as long as the workload still works without it.
import { parentPath } from '../fs/byte-path.ts'
import { differenceOfResult } from './checks/wrong-result.ts'
import { type Evidence, usualEntries } from './evidence.ts'
import { failureOfLater, nextRun, secondRun } from './next-run.ts'
import { writesCorrectly } from './repair.ts'
import type { StepResult } from './trial.ts'

const CACHE_NAME = /(^|\/)(__pycache__|\.[^/]*cache)(\/|$)/i

export const hasCacheName = (path: string): boolean => CACHE_NAME.test(path)

function isCacheByConvention(path: string, evidence: Evidence): boolean {
  if (path === '.') return false
  const trees = [evidence.trees?.expected, evidence.trees?.actual]
  const isTagged = trees.some((tree) => tree?.at(`${path}/CACHEDIR.TAG`))
  return hasCacheName(path) || isTagged || isCacheByConvention(parentPath(path), evidence)
}

/** A folder also counts as a cache if every file that the fault-free run puts in it is a cache. */
export function isCache(path: string, evidence: Evidence): boolean {
  if (isCacheByConvention(path, evidence)) return true
  const within = [...(evidence.trees?.expected.changes ?? [])].filter(
    ([name, entry]) => name.startsWith(`${path}/`) && entry?.type !== 'directory',
  )
  return within.length > 0 && within.every(([name]) => isCacheByConvention(name, evidence))
}

/** Returns whether the next run gives the same result and non-cache files as `model`, which is a run without faults. */
function isAsRightAs(model: StepResult | undefined, next: StepResult, evidence: Evidence): boolean {
  const { trees } = evidence
  if (model?.run.outcome !== 'success') return false
  if (differenceOfResult({ ...evidence, run: next.run, faultFree: model.run })?.proof) return false
  const outputs = [...(next.run.changes ?? [])].filter(
    ([path, entry]) => entry?.type === 'file' && !trees?.isVolatile(path) && !isCacheByConvention(path, evidence),
  )
  // If only the next run made a file, there is nothing to compare that file with.
  const isKnown = (path: string): boolean => usualEntries(path, evidence).length > 0
  return outputs.every(([path]) => !isKnown(path) || writesCorrectly(next, path, evidence, model))
}

export function isHarmlessCache(path: string, evidence: Evidence): boolean {
  const { faultFree } = evidence
  const next = isCache(path, evidence) ? nextRun(evidence) : undefined
  if (!next || !faultFree || failureOfLater(next, evidence) !== undefined) return false
  const first = { ...next, run: faultFree }
  return isAsRightAs(first, next, evidence) || isAsRightAs(secondRun(evidence), next, evidence)
}
