// A workload may skip some work if it prints that it did, because nobody who reads its output is misled.
import { posix } from 'node:path'
import { STDOUT } from '../faults/glob.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { namesError } from '../fs/errno.ts'
import type { Run } from '../run/run.ts'
import { type Evidence, harmfulCalls, type Trees } from './evidence.ts'
import type { Fact } from './fact.ts'
import type { FindingKind } from './finding.ts'
import { linesOf, lostOldContent } from './harm.ts'
import { nextRun } from './next-run.ts'
import { writesCorrectly } from './repair.ts'

function namesFile(line: string, path: string): boolean {
  const name = posix.basename(path).replace(/[^\w]/g, '\\$&')
  return new RegExp(`(?<![\\w.-])${name}(?![\\w-]|\\.\\w)`).test(line)
}

/** Returns whether the run printed a line that satisfies `test` and that fault-free runs do not print. */
function hasNewLine(
  { run, faultFree = run, noise }: Evidence,
  test: (line: string) => boolean,
  streams: ('stdout' | 'stderr')[] = ['stdout', 'stderr'],
): boolean {
  const shapesIn = (each: Run): string[] =>
    streams
      .flatMap((stream) => linesOf(each[stream] ?? ''))
      .filter(test)
      .map((line) => line.replaceAll(each.dir, '').replace(/\d+/g, ''))
  const [own, usual = [], ...others] = [run, faultFree, ...noise.runs].map(shapesIn) as [string[], ...string[][]]
  // A line with a random word in it is new in every run. If the lines vary, only their number is compared.
  const varies = others.some((shapes) => String(shapes) !== String(usual))
  return varies
    ? [usual, ...others].every(({ length }) => own.length > length)
    : own.some((shape) => !usual.includes(shape))
}

/**
 * Returns whether a starting file was removed or emptied, or a file under its final name lacks bytes that were meant
 * for it. Removing a file is no loss if the fault-free run removes it too and a next run can still make `skipped`.
 */
function hasDamage(trees: Trees, skipped: string | undefined, evidence: Evidence): boolean {
  const { run } = evidence
  let canBeMade: boolean | undefined
  function isSpare(path: string): boolean {
    if (trees.actual.changes.get(path) !== null || trees.expected.changes.get(path) !== null) return false
    canBeMade ??= skipped !== undefined && writesCorrectly(nextRun(evidence), skipped, evidence)
    return canBeMade
  }
  return [...trees.actual.changes].some(([path, now]) => {
    if (trees.isVolatile(path)) return false
    if ((now?.type !== 'file' || now.size === 0) && lostOldContent(trees.actual, path)) return !isSpare(path)
    const isHalfWritten = now?.type === 'file' && (now.lostBytes || run.files?.get(path)?.failedWrite === 'last')
    return isHalfWritten && trees.expected.at(path) !== undefined
  })
}

/**
 * A test has no final tree to check. A failed write or close therefore counts as damage, and so does overwriting a file
 * that could not be read.
 */
function mayHaveDamaged(fault: TraceRecord, { trace }: Run): boolean {
  const writesIt = ({ seq, op, path, dest = path, context }: TraceRecord): boolean =>
    seq > fault.seq && context?.site !== undefined && (op === 'write' || op === 'rename') && dest === fault.path
  return fault.op === 'write' || fault.op === 'close' || trace.some(writesIt)
}

export function isDisclosed(kind: FindingKind, { path, proof }: Fact, evidence: Evidence): boolean {
  const { run, trees } = evidence
  const faulted = harmfulCalls(run)
  const namesTheError = (): boolean =>
    hasNewLine(evidence, (line) => faulted.some(({ error }) => error && namesError(line, error)))
  if (run.test) return proof === 'rejected' && !faulted.some((call) => mayHaveDamaged(call, run)) && namesTheError()
  const namesThePath = (): boolean => path !== undefined && hasNewLine(evidence, (line) => namesFile(line, path))
  // A printed error does not disclose a leftover file, and printing the name of a stale lock does not remove the lock.
  if (kind === 'leftover-file') return proof === 'piles-up' && namesThePath()
  const isSkipped =
    kind === 'data-loss'
      ? proof !== 'rejected' && !trees?.actual.changes.has(path ?? '')
      : kind === 'wrong-result' || kind === 'wrong-mode'
  if (!isSkipped || run.outcome !== 'success' || !trees || hasDamage(trees, path, evidence)) return false
  if (faulted.some((call) => call.path === STDOUT)) return false
  if (namesThePath() || namesTheError()) return true
  // A finding without a path is about the faulted file. Only standard error counts here, because on standard output the
  // file's name may be part of a wrong result.
  return (
    path === undefined && hasNewLine(evidence, (line) => faulted.some((call) => namesFile(line, call.path)), ['stderr'])
  )
}
