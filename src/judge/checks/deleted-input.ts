// A workload that converts a file, as a compressor does, may remove the input only once the output is complete.
import { entryText } from '../../noise/comparable.ts'
import type { Run } from '../../run/run.ts'
import type { FinalTree } from '../../sandbox/final-tree.ts'
import type { TreeEntry } from '../../sandbox/tree-changes.ts'
import type { Comparison } from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { lostOldContent } from '../harm.ts'
import { nextRun } from '../next-run.ts'
import { writesCorrectly } from '../repair.ts'

/** Returns the starting files that were read and then removed, and whose content no other file has. */
function deletedInputs({ files }: Run, tree: FinalTree): string[] {
  return [...tree.changes].flatMap(([path, now]) =>
    now === null && files?.get(path)?.old?.wasRead && lostOldContent(tree, path) ? path : [],
  )
}

function hasOutput([path, wanted]: [string, TreeEntry | null], { run, faultFree, noise, trees }: Comparison): boolean {
  const glob = noise.names.globOf(path)
  if (wanted?.type === 'file' && trees.actual.hasContent(wanted)) return true
  return (trees.pairs.get(glob)?.[0] ?? []).some(([name, now]) =>
    noise.contents.has(glob)
      ? trees.actual.changes.has(name) && now.type === 'file' && !now.lostBytes && !run.files?.get(name)?.failedWrite
      : entryText(now, run) === entryText(wanted, faultFree),
  )
}

export function inputDeletedTooSoon(evidence: Comparison): Fact[] {
  const { run, faultFree } = evidence
  const { actual, expected, isVolatile } = evidence.trees
  const inputs = deletedInputs(run, actual).filter((path) => !isVolatile(path))
  if (inputs.length === 0) return []
  const outputs = [...expected.changes].filter(
    ([path, entry]) => entry?.type === 'file' && entry.size > 0 && !isVolatile(path),
  )
  const lacking = outputs.filter((output) => !hasOutput(output, evidence)).map(([path]) => path)
  const isOneForOne = outputs.length >= deletedInputs(faultFree, expected).length
  if (lacking.length === 0 || outputs.length - lacking.length >= (isOneForOne ? inputs.length : 1)) return []
  const path =
    run.trace.findLast(({ op, path, error }) => op === 'unlink' && !error && inputs.includes(path))?.path ?? inputs[0]
  // A stale lock is also read and removed. A file is not an input if the outputs come out right on the starting tree
  // without that file.
  const without = nextRun(evidence, inputs)
  const needing = lacking.find((output) => !writesCorrectly(without, output, evidence))
  const message = `${path} was read and removed, but ${needing ?? lacking[0]}, which replaces it, is incomplete`
  const unproven = 'the workload gives the same output without it, so this matters only if nothing else has its content'
  return [
    { path, message, optIn: true, ...(needing ? { proof: 'old-content-gone', repairedWith: needing } : { unproven }) },
  ]
}
