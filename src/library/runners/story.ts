import { canFail } from '../../judge/ranking.ts'
import { type ScenarioReport, toVerdict, type Verdict } from '../../judge/verdict.ts'
import { withoutCommands } from '../../report/log-commands.ts'
import { verdictLines } from '../../report/pretty.ts'
import { NO_COLORS } from '../../report/report.ts'
import { excerptOf } from '../../sweep/excerpt.ts'
import type { FaultRun } from '../with-faults.ts'

/** Converts the result of `withFaults`, `runScenario` or `sweep` to the form that reporters take. */
export function asVerdict(received: unknown): Verdict {
  if ('status' in Object(received)) return toVerdict(received as ScenarioReport)
  if (!Array.isArray(Object(received).trace))
    throw new TypeError('expected what withFaults, runScenario or sweep resolves to; is an await missing?')
  const { outcome, error, findings, strict, trace, notes } = received as FaultRun
  const excerpt = excerptOf({ trace, faultedCalls: trace.filter(({ fault, stale }) => fault || stale) })
  const status = findings.some((finding) => canFail(finding, { strict })) ? 'failed' : 'passed'
  return {
    name: 'withFaults',
    status,
    outcome,
    error: error && { message: String(error.message) },
    findings,
    strict,
    excerpt,
    notes,
  }
}

export const storyOf = (verdict: Verdict): string =>
  withoutCommands(verdictLines(verdict, NO_COLORS).join('\n').trimEnd())
