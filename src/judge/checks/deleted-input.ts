// A workload that turns a file into another, as a compressor does, may remove the first only once the second is whole.

import { isTemporary } from '../../fs/layout.ts'
import { entryText } from '../../noise/comparable.ts'
import type { Run } from '../../run/run.ts'
import type { FinalTree } from '../../sandbox/final-tree.ts'
import { startEntry, type TreeEntry } from '../../sandbox/tree-changes.ts'
import type { Evidence, FindingDraft, Trees } from '../evidence.ts'
import { nextRun, restores } from '../next-run.ts'

const DOUBT = 'the next run does without it, so this matters only if it was the only copy of something else'

const hasBytes = (entry: TreeEntry | null | undefined): boolean => entry?.type === 'file' && entry.size > 0

/** The starting files that were read and then removed, and whose content is nowhere. */
function spentBy({ files }: Run, tree: FinalTree): string[] {
  return [...tree.changes].flatMap(([path, now]) => {
    const before = now === null && files?.get(path)?.old?.wasRead ? startEntry(tree.start, path) : undefined
    return before?.type === 'file' && before.size > 0 && !tree.hasContent(before) ? [path] : []
  })
}

export function spentForNothing(trees: Trees, evidence: Evidence & { faultFree: Run }): FindingDraft[] {
  const { actual, expected, isVolatile } = trees
  const { run, faultFree, noise } = evidence
  const spent = spentBy(run, actual).filter((path) => !isVolatile(path))
  if (spent.length === 0) return []
  const pairs = trees.pairs
  const products = [...expected.changes].filter(([path, entry]) => hasBytes(entry) && !isVolatile(path))
  const lacking = products.filter(([path, entry]) => {
    const glob = noise.names.globOf(path)
    if (entry?.type === 'file' && actual.hasContent(entry)) return false
    return !pairs
      .get(glob)?.[0]
      .some(([name, now]) =>
        noise.contents.has(glob)
          ? actual.changes.has(name) && now.type === 'file' && !now.lostBytes && !run.files?.get(name)?.failedWrite
          : entryText(now, run) === entryText(entry, faultFree),
      )
  })
  const whole = products.length - lacking.length
  const isOneForOne = products.length >= spentBy(faultFree, expected).length
  const [product] = lacking[0] ?? []
  if (product === undefined || whole >= (isOneForOne ? spent.length : 1)) return []
  const failedWrite = run.faultedCalls.find(({ op, error }) => error && (op === 'write' || op === 'sync'))
  const removal = run.trace.findLast(({ op, path, error }) => op === 'unlink' && !error && spent.includes(path))
  const path = removal?.path ?? (spent[0] as string)
  const isAfterFailure = failedWrite && removal && failedWrite.seq < removal.seq
  const message = `${path} was read and removed, but ${product}, which takes its place, is not whole`
  const next = isAfterFailure ? undefined : nextRun(evidence)
  if (!next) return [{ path, message, optIn: true }]
  const changesNothing = [...(next.run.changes?.keys() ?? [])].every((name) => isTemporary(name, evidence.start))
  const isForGood = !restores(next, product, evidence) && (next.run.outcome !== 'success' || changesNothing)
  return [
    {
      path,
      message: message + (isForGood ? ', and the next run cannot make it' : ''),
      optIn: true,
      doubt: isForGood ? undefined : DOUBT,
    },
  ]
}
