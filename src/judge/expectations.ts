import { isDeepStrictEqual } from 'node:util'
import { errnoNumber } from '../fs/errno.ts'
import { toPlainData } from '../run/plain-data.ts'
import type { Run } from '../run/run.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { fileMismatches } from './expected-files.ts'
import type { Finding, FindingKind } from './finding.ts'
import { canFail, isAgainstWorkload } from './ranking.ts'
import {
  type CheckSettings,
  type Expectations,
  type Mismatch,
  NOT_VISIBLE,
  type NumberExpectation,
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

/** libuv has no name for some errnos, such as EDQUOT, so the number is compared too. */
function hasError({ error }: Run, code: string): boolean {
  return error?.code === code || (error?.errno !== undefined && Math.abs(error.errno) === errnoNumber(code))
}

/** Returns the kinds of finding that the scenario expects. */
export function expectedKinds(
  expect: Expectations,
  ignored: readonly FindingKind[],
  found: readonly Finding[],
): FindingKind[] {
  const { findings = [], outcome } = expect
  const isExempt = (kind: FindingKind): boolean =>
    ignored.includes(kind) || found.some((f) => f.kind === kind && !isAgainstWorkload(f))
  const implied = (outcome === 'crash' || outcome === 'hang') && !isExempt(outcome) ? [outcome] : []
  return [...new Set([...findings, ...implied])]
}

/** Returns whether the scenario expects a run to end as this run did. */
export function expectsEnding({ outcome, error, exitCode, findings = [] }: Expectations, run: Run): boolean {
  if (outcome === run.outcome || findings.some((kind) => kind === run.outcome)) return true
  return (error !== undefined && hasError(run, error)) || (exitCode !== undefined && isWithin(run.exitCode, exitCode))
}

export function findingsMismatch(
  expected: readonly FindingKind[],
  findings: readonly Finding[],
  settings: Pick<CheckSettings, 'strict'>,
): Mismatch[] {
  const counts = (finding: Finding): boolean =>
    expected.includes(finding.kind) ? isAgainstWorkload(finding) : canFail(finding, settings)
  const actual = [...new Set(findings.filter(counts).map(({ kind }) => kind))]
  return isDeepStrictEqual(expected.toSorted(), actual.toSorted()) ? [] : [{ key: 'findings', expected, actual }]
}

interface Matcher<Wanted> {
  actual: unknown
  holds(wanted: Wanted): boolean
  /** This text is shown if the run has no such value. The default is null. */
  ifAbsent?: string
}

function mismatch<Wanted>(key: string, expected: Wanted | undefined, comparison: Matcher<Wanted>): Mismatch[] {
  const { actual, holds, ifAbsent = null } = comparison
  if (expected === undefined || holds(expected)) return []
  const shown =
    typeof actual === 'string' && actual.length > SHOWN_OUTPUT ? `${actual.slice(0, SHOWN_OUTPUT)}…` : actual
  return [{ key, expected, actual: shown ?? ifAbsent }]
}

const asNumber = (actual: number | undefined): Matcher<NumberExpectation> => ({
  actual,
  holds: (wanted) => isWithin(actual, wanted),
})

const asOutput = (actual: string | undefined): Matcher<TextExpectation> => ({
  actual,
  holds: (wanted) => hasText(actual, wanted),
  ifAbsent: NOT_VISIBLE,
})

function hasResult({ outcome, result }: Run, wanted: unknown): boolean {
  return outcome === 'success' && isDeepStrictEqual(toPlainData(result ?? null), toPlainData(wanted))
}

/** Returns the expectations that were not met, except for `findings`. */
export function mismatchesOf(expect: Expectations, run: Run, start: StartTree): Mismatch[] {
  const byKey: Record<Exclude<keyof Expectations, 'findings'>, Mismatch[]> = {
    outcome: mismatch('outcome', expect.outcome, { actual: run.outcome, holds: (wanted) => wanted === run.outcome }),
    error: mismatch('error', expect.error, { actual: run.error?.code, holds: (code) => hasError(run, code) }),
    exitCode: mismatch('exitCode', expect.exitCode, asNumber(run.exitCode)),
    progress: [
      ...mismatch('progress.files', expect.progress?.files, asNumber(run.progress?.files)),
      ...mismatch('progress.bytes', expect.progress?.bytes, asNumber(run.progress?.bytes)),
    ],
    peakOpenFiles: mismatch('peakOpenFiles', expect.peakOpenFiles, {
      ...asNumber(run.descriptors?.peakOpenFiles),
      ifAbsent: NOT_VISIBLE,
    }),
    elapsed: mismatch('elapsed', expect.elapsed, asNumber(Math.round(run.elapsedMs))),
    stdout: mismatch('stdout', expect.stdout, asOutput(run.stdout)),
    stderr: mismatch('stderr', expect.stderr, asOutput(run.stderr)),
    result: mismatch('result', expect.result, { actual: run.result, holds: (wanted) => hasResult(run, wanted) }),
    files: expect.files ? fileMismatches(expect.files, run, start) : [],
  }
  return Object.values(byKey).flat()
}
