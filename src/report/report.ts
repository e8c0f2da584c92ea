import picocolors from 'picocolors'
import type { Verdict } from '../judge/verdict.ts'
import type { Shard } from '../sweep/options.ts'
import { hasWarning } from './causes.ts'
import { plural } from './text.ts'

/** A report holds everything that one command found. */
export interface Report {
  verdicts: Verdict[]
  /** The duration is absent if nothing was run. */
  durationMs?: number
  /** The scenarios were only checked, not run. */
  isValidation?: boolean
  wasInterrupted?: boolean
  /** `sweep` and `test` divide the runs of each scenario among the shards. `run` divides the scenarios. */
  shard?: Shard & { divides: 'runs' | 'scenarios' }
  baseline?: {
    file: string
    /** Counts the entries whose finding no longer occurs. */
    stale: number
    /** Counts the entries that `--update-baseline` changed. */
    update?: { added: number; removed: number }
  }
}

export type Colors = ReturnType<typeof picocolors.createColors>
export const NO_COLORS: Colors = picocolors.createColors(false)

export type Reporter = (report: Report, colors: Colors) => string

export function countOf({ verdicts }: Report, status: Verdict['status']): number {
  return verdicts.filter((verdict) => verdict.status === status).length
}

/** Returns 0 if all passed, 1 if something failed, 2 if a scenario is invalid or nothing ran, and 130 after Ctrl-C. */
export function exitStatus(report: Report): number {
  if (report.wasInterrupted) return 130
  // `iofault test --since` is skipped if the change touches no I/O, and such a skip must not fail CI.
  const isDone = ({ status, incomplete, coverage }: Verdict): boolean =>
    status !== 'skipped' || (!!coverage && !incomplete)
  if (countOf(report, 'invalid') > 0 || !report.verdicts.some(isDone)) return 2
  return countOf(report, 'failed') > 0 ? 1 : 0
}

/** Returns a line such as `3 scenarios: 2 passed, 1 failed`. */
export function summaryOf(report: Report): string {
  const parts = (['passed', 'failed', 'invalid', 'skipped'] as const)
    .filter((status) => countOf(report, status) > 0)
    .map((status) => `${countOf(report, status)} ${report.isValidation && status === 'passed' ? 'valid' : status}`)
  const ranNothing = countOf(report, 'skipped') === report.verdicts.length
  const warned = report.verdicts.filter(hasWarning).length
  const warnings = warned > 0 ? `; ${warned} with warnings` : ''
  const ending = report.wasInterrupted ? '; interrupted' : ranNothing ? '; nothing ran' : ''
  return `${plural(report.verdicts.length, 'scenario')}${parts.length > 0 ? ': ' : ''}${parts.join(', ')}${warnings}${ending}`
}
