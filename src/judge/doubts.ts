// Why something true that a sweep has found may be harmless all the same. Each doubt says what would settle it.

import { isUtf8 } from 'node:buffer'
import type { FileFacts } from '../faults/file-history.ts'
import { STDOUT } from '../faults/glob.ts'
import { deniesOptionalFacility } from '../faults/in-practice.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { isTemporary } from '../fs/layout.ts'
import { resultText, stdoutText } from '../noise/comparable.ts'
import type { Run } from '../run/run.ts'
import { digestOfFirst, keptChunks } from '../sandbox/file-content.ts'
import type { TreeEntry } from '../sandbox/tree-changes.ts'
import { extraFiles } from './checks/leftover-file.ts'
import { bothSucceeded, type Evidence, type FindingDraft, harmfulCalls } from './evidence.ts'
import type { FindingKind } from './finding.ts'
import { leftoversInNextRun } from './next-run.ts'
import { complaintsOf, hasAllOf, isNamedIn, linesOf } from './output.ts'

type Doubt = (draft: FindingDraft, evidence: Evidence & { faultFree: Run }) => string | undefined

/** What an optional field may take of a file, in bytes or as a share. */
const FIELD = { bytes: 32, share: 0.1 }

const needsRareFault: Doubt = (_, { run, sweep }) => {
  const has = (test: (call: TraceRecord) => unknown): boolean => harmfulCalls(run).some(test)
  if (has(({ error }) => error === 'EINTR') && !sweep?.errors?.includes('EINTR'))
    return 'no local disk gives EINTR; if the workload is for FUSE or CIFS and handles signals, sweep with --errors EINTR'
  return has(({ op, context }) => op === 'close' && context?.isReadOnly)
    ? 'only FUSE fails the close of a read-only descriptor, so it matters only there'
    : undefined
}

const saidItSkipped: Doubt = ({ path }, evidence) => {
  const { run, faultFree, start } = evidence
  const complaints = bothSucceeded(evidence) && run.changes && complaintsOf(run, faultFree)
  if (!complaints || harmfulCalls(run).some((call) => call.path === STDOUT)) return undefined
  const isAsItStarted = [...(run.changes ?? [])].every(
    ([name, now]) => isTemporary(name, start) || (now?.type === 'directory' && !start.lookup(name)),
  )
  const hasSkippedIt = path !== undefined && !run.changes?.has(path) && isNamedIn(complaints, path)
  return isAsItStarted || hasSkippedIt
    ? 'it said so on standard error and changed nothing, so this matters only to a caller that trusts its status'
    : undefined
}

function isCutShort(actual: TreeEntry | undefined, expected: TreeEntry | undefined): boolean {
  if (actual?.type !== 'file' || expected?.type !== 'file') return true
  const lack = expected.size - actual.size
  if (lack <= 0) return false
  if (actual.size === 0 || lack > Math.max(FIELD.bytes, expected.size * FIELD.share)) return true
  const whole = keptChunks(expected)
  if (!whole) return false
  const linesIn = (bytes: Uint8Array): number => linesOf(Buffer.from(bytes).toString()).length
  const lacksLines =
    actual.bytes && expected.bytes && isUtf8(expected.bytes) && linesIn(actual.bytes) < linesIn(expected.bytes)
  return Boolean(lacksLines) || digestOfFirst(actual.size, whole) === actual.digest
}

/** A call that gives no data: a `stat`, or the `open` of an input that is read all the same. */
function onlyLooks({ op, path }: TraceRecord, { files }: Run): boolean {
  return op === 'stat' || op === 'access' || (op === 'open' && files?.get(path)?.old?.wasRead === true)
}

function missedInput({ run, faultFree, start }: Evidence & { faultFree: Run }): boolean {
  const isUnread = ([path, { old }]: [string, FileFacts]): boolean =>
    Boolean(old?.wasRead && !run.files?.get(path)?.old?.wasRead)
  function isReadInPart({ op, path }: TraceRecord): boolean {
    const bytesRead = ({ trace }: Run): number =>
      trace.reduce((sum, call) => sum + (call.op === 'read' && call.path === path ? (call.moved ?? 0) : 0), 0)
    const before = start.lookup(path)
    return op === 'open' && before?.type === 'file' && bytesRead(run) < Math.min(before.size, bytesRead(faultFree))
  }
  return [...(faultFree.files ?? [])].some(isUnread) || harmfulCalls(run).some(isReadInPart)
}

const differsAfterALook: Doubt = ({ path }, evidence) => {
  const { run, faultFree } = evidence
  const trees = evidence.trees
  if (!trees || path === undefined || !bothSucceeded(evidence) || !run.changes?.get(path)) return undefined
  if (!harmfulCalls(run).every((call) => onlyLooks(call, run)) || !faultFree.changes?.has(path)) return undefined
  return missedInput(evidence) || isCutShort(trees.actual.at(path), trees.expected.at(path))
    ? undefined
    : 'all input was read and nothing is cut short, and formats have optional fields; inspect would tell'
}

const leftALog: Doubt = (_, evidence) => {
  const trees = bothSucceeded(evidence) && !evidence.answers ? evidence.trees : undefined
  const isWhole = (entry?: TreeEntry): boolean => entry?.type === 'file' && entry.size > 0 && !entry.lostBytes
  const extras = trees ? extraFiles(trees, evidence).filter((path) => isWhole(trees.actual.at(path))) : []
  const leftovers = leftoversInNextRun(extras, evidence)
  const log = extras.find((path) => leftovers?.get(path)?.effect === 'consumed')
  return log && `the next run reads and removes ${log}, which may hold the rest; inspect would tell`
}

const printedMore: Doubt = (_, { run, faultFree, noise }) => {
  const isResultRight = noise.result || resultText(run) === resultText(faultFree)
  if (!isResultRight || run.stdoutDigest || harmfulCalls(run).some(({ path }) => path === STDOUT)) return undefined
  const [lines, wanted] = [linesOf(stdoutText(run)), linesOf(stdoutText(faultFree))]
  return lines.length > wanted.length && hasAllOf(lines, wanted)
    ? 'all that should be there is, so the further lines matter only if a program reads them'
    : undefined
}

const closedAlone: Doubt = ({ path }, { run }) => {
  const closes = run.descriptors?.stale.filter((call) => call.op === 'close' && call.path === path) ?? []
  return closes.every(({ context }) => context?.isAlone)
    ? 'the process has one thread and had not used the number again, so it matters only if that changes'
    : undefined
}

const didWithout: Doubt = ({ path }, evidence) => {
  const { run } = evidence
  const faulted = harmfulCalls(run)
  if (!bothSucceeded(evidence) || faulted.length === 0 || !faulted.every(deniesOptionalFacility)) return undefined
  // A file that it never made or changed shows that it gave up the work, and not just the facility.
  if (path !== undefined && path !== STDOUT && !run.changes?.get(path)) return undefined
  return 'it went on without a lock, an attribute or reserved space, which not every file system has; inspect would tell'
}

const BY_KIND: Partial<Record<FindingKind, Doubt[]>> = {
  'data-loss': [saidItSkipped, differsAfterALook, leftALog, didWithout],
  'wrong-result': [saidItSkipped, printedMore, didWithout],
  'leftover-file': [didWithout],
  'double-close': [closedAlone],
}

/** A draft as a sweep weighs it. */
export function withDoubt(kind: FindingKind, draft: FindingDraft, evidence: Evidence): FindingDraft {
  const { faultFree, sweep } = evidence
  if (!sweep || !faultFree || draft.doubt) return draft
  const weighed = { ...draft }
  for (const doubt of [...(BY_KIND[kind] ?? []), needsRareFault])
    weighed.doubt ??= doubt(weighed, { ...evidence, faultFree })
  return weighed
}
