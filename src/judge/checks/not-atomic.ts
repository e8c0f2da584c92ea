import type { FileFacts } from '../../faults/file-history.ts'
import { globMatcher } from '../../faults/glob.ts'
import { entryText } from '../../noise/comparable.ts'
import { describeEntry } from '../../sandbox/final-tree.ts'
import { sameContent, startEntry, type TreeEntry } from '../../sandbox/tree-changes.ts'
import { bothSucceeded, type Check, type Comparison, comparingTrees, harmfulCalls, usualEntries } from '../evidence.ts'
import type { Fact, Harm } from '../fact.ts'
import { isStartOf, lostOldContent, missedInput, shortfallOfFiles } from '../harm.ts'

/** Describes a path that a run changed. */
interface Changed {
  path: string
  now: TreeEntry | undefined
  /** The fault-free run has these entries under the path's glob. */
  wanted: TreeEntry[]
}

/**
 * Returns undefined if the path has the expected new content. Returns `short` if its content varies between runs and
 * falls short of what the fault-free runs agree on.
 */
function differenceFromNew({ path, now, wanted }: Changed, evidence: Comparison): 'other' | 'short' | undefined {
  const { noise, run, faultFree } = evidence
  const glob = noise.names.globOf(path)
  if (!now) return wanted.length === 0 ? undefined : 'other'
  if (wanted.some((entry) => entryText(entry, faultFree) === entryText(now, run))) return undefined
  if (now.type !== 'file' || now.size === 0 || now.lostBytes || !noise.contents.has(glob)) return 'other'
  return wanted.length === 1 && shortfallOfFiles(glob, [[path, now]], evidence) ? 'short' : undefined
}

/** A workload that saves several times may stop at any of its versions. */
function isEarlierVersion({ path, now }: Changed, own: FileFacts, { faultFree, noise }: Comparison): boolean {
  if (now?.type !== 'file') return false
  const size = own.sizeWhenRenamed ?? (now.lostBytes || own.failedWrite === 'last' ? 0 : now.size)
  const spread = noise.agreements.get(noise.names.globOf(path))?.sizeNoise ?? 0
  return size > 0 && (faultFree.files?.get(path)?.versions?.some((usual) => Math.abs(usual - size) <= spread) ?? false)
}

/**
 * Returns whether the file is a failed attempt at the new content, and not other content that was written on purpose.
 */
function isBroken({ now, wanted: [whole] }: Changed, own: FileFacts, evidence: Comparison): boolean {
  if (now?.type !== 'file' || now.size === 0 || now.lostBytes || own.failedWrite) return true
  if (harmfulCalls(evidence.run).some(({ op }) => op === 'read')) return true
  if (whole?.type === 'file' && isStartOf(now, whole) !== false) return true
  // After a successful run, `data-loss` reports an output that was made without reading an input.
  return !bothSucceeded(evidence) && missedInput(evidence)
}

/**
 * Judges a path that `checks.atomic` does not name. Returns undefined unless the old content was lost without a valid
 * replacement.
 */
function harmToOldContent(changed: Changed, evidence: Comparison): Harm | undefined {
  const { path, wanted } = changed
  const [own = {}, usual = {}] = [evidence.run, evidence.faultFree].map(({ files }) => files?.get(path))
  if (!own.old?.wasReplaced && !usual.old?.wasReplaced) return undefined
  if (!lostOldContent(evidence.trees.actual, path) || isEarlierVersion(changed, own, evidence)) return undefined
  const ifNot = 'if not, list it in --atomic or checks.atomic'
  if (!own.old?.wasRead && !usual.old?.wasRead && !wanted.some((entry) => 'extendsStart' in entry)) {
    // After a successful run this is already a `data-loss`, so a warning would add nothing.
    return bothSucceeded(evidence)
      ? undefined
      : { unproven: `the workload never read it, so it may be meant to be overwritten; ${ifNot}` }
  }
  if (isBroken(changed, own, evidence)) return { proof: 'old-content-gone' }
  return { unproven: `the workload wrote this content without an error, so it may be intended; ${ifNot}` }
}

const compare = comparingTrees((evidence) => {
  const { checks, start, trees, answers } = evidence
  const mustBeAtomic = globMatcher(checks.atomic)
  return [...trees.actual.changes.keys()].flatMap((path): Fact | [] => {
    const now = trees.actual.at(path)
    const isChecked = mustBeAtomic(path) || (!answers && start.lookup(path)?.type === 'file')
    if (!isChecked || trees.isVolatile(path) || sameContent(now, startEntry(start, path))) return []
    const wanted = usualEntries(path, evidence).map(([, entry]) => entry)
    const changed = { path, now, wanted }
    const difference = differenceFromNew(changed, evidence)
    if (!difference) return []
    const message = `${path} is neither old nor new: it is ${describeEntry(now)}`
    if (mustBeAtomic(path)) return { path, message, proof: 'rejected', optIn: difference === 'short' }
    const harm = harmToOldContent(changed, evidence)
    if (!harm) return []
    const repairedWith = harm.proof && path
    return { path, message: `${message}, and its old content is gone`, ...harm, repairedWith, optIn: true }
  })
})

export const notAtomic: Check = (evidence) => {
  const { checks, run, faultFree } = evidence
  const files = [run, faultFree].flatMap((each) => [...(each?.files?.values() ?? [])])
  return checks.atomic.length > 0 || files.some(({ old }) => old?.wasReplaced) ? compare(evidence) : []
}
