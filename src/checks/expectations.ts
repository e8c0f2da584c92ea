import { isDeepStrictEqual } from 'node:util'
import { errnoNumber } from '../fs/errno.ts'
import { toPlainData } from '../run/plain-data.ts'
import type { Run } from '../run/run.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { fileMismatches } from './expected-files.ts'
import type { Finding, FindingKind } from './finding.ts'
import {
  type Expectations,
  type Mismatch,
  type NumberExpectation,
  OUT_OF_REACH,
  type TextExpectation,
} from './settings.ts'

const SHOWN_OUTPUT = 2000

function isWithin(actual: number | undefined, wanted: NumberExpectation): boolean {
  if (typeof wanted === 'number') return actual === wanted
  return actual !== undefined && actual >= (wanted.min ?? -Infinity) && actual <= (wanted.max ?? Infinity)
}

function hasText(actual: string | undefined, wanted: TextExpectation): boolean {
  return typeof wanted === 'string' ? actual === wanted : (actual?.includes(wanted.contains) ?? false)
}

/** libuv has no name for some errnos, EDQUOT among them, and then only the number tells. */
function hasError({ error }: Run, code: string): boolean {
  return error?.code === code || (error?.errno !== undefined && Math.abs(error.errno) === errnoNumber(code))
}

/** The kinds that the scenario says will be found. */
export function expectedKinds(
  expect: Expectations,
  ignored: readonly FindingKind[],
  found: readonly Finding[],
): FindingKind[] {
  const { findings = [], outcome } = expect
  const isExempt = (kind: FindingKind): boolean =>
    ignored.includes(kind) || found.some((f) => f.kind === kind && !canFail(f))
  const implied = (outcome === 'crash' || outcome === 'hang') && !isExempt(outcome) ? [outcome] : []
  return [...new Set([...findings, ...implied])]
}

/** Whether the scenario says that a run will end as this one did. */
export function expectsEnding({ outcome, error, exitCode, findings = [] }: Expectations, run: Run): boolean {
  if (outcome === run.outcome || findings.some((kind) => kind === run.outcome)) return true
  return (error !== undefined && hasError(run, error)) || (exitCode !== undefined && isWithin(run.exitCode, exitCode))
}

/** The findings that count: Node's own bugs, and what did not repeat, fail nothing. */
export function canFail({ origin, unconfirmed }: Finding): boolean {
  return origin === 'workload' && !unconfirmed
}

export function findingsMismatch(expected: readonly FindingKind[], findings: readonly Finding[]): Mismatch[] {
  const actual = [...new Set(findings.filter(canFail).map(({ kind }) => kind))]
  return isDeepStrictEqual(expected.toSorted(), actual.toSorted()) ? [] : [{ key: 'findings', expected, actual }]
}

/** What does not hold under `expect`, other than `findings`. */
export function mismatchesOf(expect: Expectations, run: Run, start: StartTree): Mismatch[] {
  const mismatches: Mismatch[] = []
  function compare<Actual, Wanted>(
    key: string,
    expected: Wanted | undefined,
    actual: Actual,
    holds: (actual: Actual, expected: Wanted) => boolean,
    absent: string | null = null,
  ): void {
    if (expected === undefined || holds(actual, expected)) return
    const shown =
      typeof actual === 'string' && actual.length > SHOWN_OUTPUT ? `${actual.slice(0, SHOWN_OUTPUT)}…` : actual
    mismatches.push({ key, expected, actual: shown ?? absent })
  }
  compare('outcome', expect.outcome, run.outcome, Object.is)
  compare('error', expect.error, run.error?.code, (_, code) => hasError(run, code))
  compare('exitCode', expect.exitCode, run.exitCode, isWithin)
  compare('progress.files', expect.progress?.files, run.progress?.files, isWithin)
  compare('progress.bytes', expect.progress?.bytes, run.progress?.bytes, isWithin)
  compare('peakOpenFiles', expect.peakOpenFiles, run.descriptors?.peakOpenFiles, isWithin, OUT_OF_REACH)
  compare('elapsed', expect.elapsed, Math.round(run.elapsedMs), isWithin)
  compare('stdout', expect.stdout, run.stdout, hasText, OUT_OF_REACH)
  compare('stderr', expect.stderr, run.stderr, hasText, OUT_OF_REACH)
  compare(
    'result',
    expect.result,
    run.result,
    (actual, wanted) =>
      run.outcome === 'success' && isDeepStrictEqual(toPlainData(actual ?? null), toPlainData(wanted)),
  )
  return [...mismatches, ...(expect.files ? fileMismatches(expect.files, run, start) : [])]
}
