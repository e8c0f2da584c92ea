import type { FileFacts } from '../../faults/file-history.ts'
import { globMatcher } from '../../faults/glob.ts'
import { entryText } from '../../noise/comparable.ts'
import type { Run } from '../../run/run.ts'
import { describeEntry } from '../../sandbox/final-tree.ts'
import { sameContent, startEntry, type TreeEntry } from '../../sandbox/tree-changes.ts'
import {
  bothSucceeded,
  type Check,
  comparingTrees,
  type Evidence,
  type FindingDraft,
  harmfulCalls,
  type Trees,
} from '../evidence.ts'
import { nextRun, restores } from '../next-run.ts'
import type { Weight } from '../severity.ts'
import { damageToFiles } from './varying-content.ts'

/** A path that a run changed. */
interface Changed {
  path: string
  now: TreeEntry | undefined
  /** What the fault-free run has under the path's glob. */
  wanted: TreeEntry[]
}

type Compared = Evidence & { faultFree: Run }

/** Undefined if it is what the fault-free run makes of the path. */
function differenceFromNew({ path, now, wanted }: Changed, evidence: Compared): Weight | undefined {
  const { noise, run, faultFree } = evidence
  const glob = noise.names.globOf(path)
  if (!now) return wanted.length === 0 ? undefined : {}
  if (wanted.some((entry) => entryText(entry, faultFree) === entryText(now, run))) return undefined
  if (now.type !== 'file' || now.size === 0 || now.lostBytes || !noise.contents.has(glob)) return {}
  const damage = wanted.length === 1 ? damageToFiles(glob, [[path, now]], evidence) : undefined
  return damage && { optIn: true, doubt: damage.doubt }
}

/** A workload that saves several times may stop at any of its versions. */
function isEarlierVersion({ path, now }: Changed, own: FileFacts, { faultFree, noise }: Compared): boolean {
  if (now?.type !== 'file') return false
  const size = own.sizeWhenRenamed ?? (now.lostBytes || own.failedWrite === 'last' ? 0 : now.size)
  const spread = noise.agreements.get(noise.names.globOf(path))?.sizeNoise ?? 0
  return size > 0 && (faultFree.files?.get(path)?.versions?.some((usual) => Math.abs(usual - size) <= spread) ?? false)
}

/** Whether it is a failed attempt at the new content, rather than something else that the workload meant to write. */
function isBroken({ now, wanted: [whole] }: Changed, own: FileFacts, { run }: Compared): boolean {
  if (now?.type !== 'file' || now.size === 0 || now.lostBytes || own.failedWrite) return true
  if (harmfulCalls(run).some(({ op }) => op === 'read')) return true
  if (whole?.type !== 'file' || whole.size <= now.size) return false
  return !now.bytes || !whole.bytes || Buffer.compare(now.bytes, whole.bytes.subarray(0, now.size)) === 0
}

/** For a path that `checks.atomic` does not name. Undefined unless its old content has been given up for nothing. */
function weighUnasked(
  changed: Changed,
  { actual }: Trees,
  evidence: Compared,
): Omit<FindingDraft, 'message'> | undefined {
  const { path, now, wanted } = changed
  const [own = {}, usual = {}] = [evidence.run, evidence.faultFree].map(({ files }) => files?.get(path))
  if (!own.old?.wasReplaced && !usual.old?.wasReplaced) return undefined
  const before = startEntry(actual.start, path)
  if (before?.type !== 'file' || before.size === 0 || (now?.type === 'file' && now.extendsStart)) return undefined
  if (isEarlierVersion(changed, own, evidence) || actual.hasContent(before)) return undefined
  const isNeeded = own.old?.wasRead || usual.old?.wasRead || wanted.some((entry) => 'extendsStart' in entry)
  // After success it is a `data-loss` already, to which a doubt adds nothing.
  if (!isNeeded && bothSucceeded(evidence)) return undefined
  const doubt = !isNeeded
    ? 'the workload never read it, so it may be meant to be overwritten; if not, name it in checks.atomic'
    : isBroken(changed, own, evidence)
      ? undefined
      : 'it was written without a fault, and may be meant for this case; if not, name it in checks.atomic'
  if (doubt) return { optIn: true, doubt }
  const recovers =
    'the next run makes it whole again, as it would a cache; if that is not enough, name it in checks.atomic'
  return { optIn: true, ...(restores(nextRun(evidence), path, evidence) && { doubt: recovers }) }
}

const compare = comparingTrees((trees, evidence) => {
  const { actual, isVolatile } = trees
  const { checks, noise, start } = evidence
  const mustBeAtomic = globMatcher(checks.atomic)
  const paths = [...actual.changes.keys()].filter((path) => mustBeAtomic(path) || start.lookup(path)?.type === 'file')
  const pairs = paths.length > 0 ? trees.pairs : undefined
  return paths.flatMap((path): FindingDraft[] => {
    const now = actual.at(path)
    if (isVolatile(path) || sameContent(now, startEntry(start, path))) return []
    const changed = { path, now, wanted: pairs?.get(noise.names.globOf(path))?.[1].map(([, entry]) => entry) ?? [] }
    const difference = differenceFromNew(changed, evidence)
    const unasked =
      difference && !mustBeAtomic(path) && !evidence.answers ? weighUnasked(changed, trees, evidence) : undefined
    if (!difference || !(unasked || mustBeAtomic(path))) return []
    const gone = unasked ? ', and its old content is gone' : ''
    return [
      {
        path,
        message: `${path} is neither old nor new: it is ${describeEntry(now)}${gone}`,
        ...difference,
        ...unasked,
      },
    ]
  })
})

export const notAtomic: Check = (evidence) => {
  const { checks, run, faultFree } = evidence
  const files = [run, faultFree].flatMap((each) => [...(each?.files?.values() ?? [])])
  return checks.atomic.length > 0 || files.some(({ old }) => old?.wasReplaced) ? compare(evidence) : []
}
