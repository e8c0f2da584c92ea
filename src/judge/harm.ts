// These functions prove that an output which differs from the fault-free run's output is damaged.

import { isUtf8 } from 'node:buffer'
import type { FileFacts } from '../faults/file-history.ts'
import { deniesOptionalFacility } from '../faults/in-practice.ts'
import type { TraceRecord } from '../faults/trace.ts'
import type { Shortfall } from '../noise/agreement.ts'
import { sampleOfFiles } from '../noise/agreement.ts'
import type { PathAndEntry } from '../noise/noise.ts'
import type { Run } from '../run/run.ts'
import { digestOfFirst, type FileContent, keptChunks } from '../sandbox/file-content.ts'
import type { FinalTree } from '../sandbox/final-tree.ts'
import { startEntry, type TreeEntry } from '../sandbox/tree-changes.ts'
import { type Evidence, harmfulCalls } from './evidence.ts'
import type { Harm } from './fact.ts'

export const linesOf = (text: string): string[] => text.split('\n').filter((line) => line !== '')

export const bytesMoved = ({ trace }: Run, op: 'read' | 'write', path: string): number =>
  trace.reduce((sum, call) => sum + (call.op === op && call.path === path ? (call.moved ?? 0) : 0), 0)

const bytesRead = ({ trace }: Run): number =>
  trace.reduce((sum, call) => sum + (call.op === 'read' ? (call.moved ?? 0) : 0), 0)

/** Returns the starting file at this path if it had content and no file in the tree has that content now. */
export function lostOldContent(tree: FinalTree, path: string): FileContent | undefined {
  const [before, now] = [startEntry(tree.start, path), tree.at(path)]
  if (before?.type !== 'file' || before.size === 0 || (now?.type === 'file' && now.extendsStart)) return undefined
  return tree.hasContent(before) ? undefined : before
}

/** Returns whether the run skipped a starting file that the fault-free run reads, or read less of a faulted file. */
export function missedInput({ run, faultFree = run, start }: Evidence): boolean {
  // strace shows only the calls on the files that a rule names.
  const isSeen = (path: string): boolean =>
    !run.descriptors?.partial?.includes('open') || run.trace.some((call) => call.path === path)
  const isUnread = ([path, { old }]: [string, FileFacts]): boolean =>
    Boolean(old?.wasRead && !run.files?.get(path)?.old?.wasRead && isSeen(path))
  function isReadInPart({ path }: TraceRecord): boolean {
    const before = start.lookup(path)
    return (
      before?.type === 'file' &&
      bytesMoved(run, 'read', path) < Math.min(before.size, bytesMoved(faultFree, 'read', path))
    )
  }
  // A file with two names, as through a link, may have been read under one name and skipped under the other.
  const opens = ({ trace }: Run, path: string): boolean =>
    trace.some((call) => call.op === 'open' && call.path === path && !call.error)
  const isSkipped = ({ path }: TraceRecord): boolean =>
    start.lookup(path) !== undefined &&
    bytesRead(run) < bytesRead(faultFree) &&
    opens(faultFree, path) &&
    !opens(run, path)
  const isMissed = (call: TraceRecord): boolean => isReadInPart(call) || isSkipped(call)
  return [...(faultFree.files ?? [])].some(isUnread) || harmfulCalls(run).some(isMissed)
}

/** Returns whether `now` is a proper prefix of `whole`. Returns undefined if `whole` was too large to keep. */
export function isStartOf(now: FileContent, whole: FileContent): boolean | undefined {
  if (now.size >= whole.size) return false
  const chunks = keptChunks(whole)
  return chunks && digestOfFirst(now.size, chunks) === now.digest
}

/**
 * Returns whether `now` is empty, a prefix of `whole`, or shorter text with fewer lines. Also returns true if either
 * entry is not a file.
 */
export function isCutShort(now: TreeEntry | undefined, whole: TreeEntry | undefined): boolean {
  if (now?.type !== 'file' || whole?.type !== 'file') return true
  if (now.size >= whole.size) return false
  if (now.size === 0 || isStartOf(now, whole)) return true
  const linesIn = (bytes: Uint8Array): number => linesOf(Buffer.from(bytes).toString()).length
  return Boolean(now.bytes && whole.bytes && isUtf8(whole.bytes) && linesIn(now.bytes) < linesIn(whole.bytes))
}

/**
 * Returns whether the fault withheld no data from the workload. That holds if it hit metadata, an optional facility
 * such as a lock, or the `open` of an input that the workload still managed to read.
 */
function withholdsNoData(call: TraceRecord, { files }: Run): boolean {
  const { op, path } = call
  return (
    op === 'stat' ||
    op === 'access' ||
    deniesOptionalFacility(call) ||
    (op === 'open' && files?.get(path)?.old?.wasRead === true)
  )
}

/** Judges a file that was written and differs. Formats have optional fields, so different bytes alone prove nothing. */
export function harmOfDifference(evidence: Evidence, isIncomplete: boolean): Harm {
  const { run } = evidence
  if (isIncomplete) return { proof: 'incomplete' }
  if (missedInput(evidence)) return { proof: 'unread-input' }
  if (!harmfulCalls(run).every((call) => withholdsNoData(call, run))) return { proof: 'wrong-output' }
  return {
    unproven:
      'the failed call carried no data and the file is not truncated, so only optional fields may differ; add inspect to check that',
  }
}

export const describeLostBytes = ({ lostBytes, size }: FileContent): string =>
  `lost ${lostBytes} of its ${size} bytes on their way to the disk`

/**
 * For a glob whose content varies, describes how the run's files fall short of the fault-free runs' files, if they do.
 */
export function shortfallOfFiles(
  glob: string,
  files: readonly PathAndEntry[],
  { run, noise }: Pick<Evidence, 'run' | 'noise'>,
): (Shortfall & { path?: string }) | undefined {
  for (const [path, entry] of files)
    if (entry.type === 'file' && entry.lostBytes)
      return { path, description: describeLostBytes(entry), isCutShort: true }
  const failedWriteOf = ([path]: PathAndEntry): FileFacts['failedWrite'] => run.files?.get(path)?.failedWrite
  const isUnfinished = files.some((file) => failedWriteOf(file) === 'last')
  const shortfall = noise.agreements.get(glob)?.shortfallOf(sampleOfFiles(files), isUnfinished)
  return shortfall && { ...shortfall, path: (files.find(failedWriteOf) ?? files[0])?.[0] }
}
