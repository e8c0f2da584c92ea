// A workload that cannot finish may keep the user's data under another name, so that a person can restore it.
import { sameContent, startEntry } from '../sandbox/tree-changes.ts'
import type { Evidence } from './evidence.ts'

/**
 * Finds the new files that hold the only copy of a starting file which is now neither old nor new. Maps the path of
 * each copy to the path of its original.
 */
export function rescuesOf({ trees, start }: Evidence): Map<string, string> {
  const rescues = new Map<string, string>()
  if (!trees) return rescues
  const { actual, expected } = trees
  for (const [path, copy] of actual.changes) {
    if (copy?.type !== 'file' || copy.size === 0 || start.lookup(path) || trees.isDeclaredVolatile(path)) continue
    const originals = start.filesOfSize(copy.size).filter((other) => sameContent(startEntry(start, other), copy))
    const [original] = originals
    const isDamaged = (other: string): boolean =>
      !sameContent(actual.at(other), copy) && !sameContent(actual.at(other), expected.at(other))
    if (original !== undefined && originals.every(isDamaged)) rescues.set(path, original)
  }
  return rescues
}
