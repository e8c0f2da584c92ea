import { assert, describe, expect, test } from 'vitest'
import { FINDING_KINDS, type FindingKind } from './checks/finding.ts'
import { canFail } from './checks/severity.ts'
import { excerptOf } from './harness/excerpt.ts'
import { runOrSweep } from './harness/run-scenario.ts'
import { type ScenarioReport, toVerdict, type Verdict } from './harness/verdict.ts'
import { type RunOptions, type Target, toPaths, validOptions } from './library/scenarios.ts'
import type { FaultRun } from './library/with-faults.ts'
import { verdictLines } from './report/pretty.ts'
import { NO_COLORS } from './report/report.ts'
import { fileOf, loadAll } from './scenario/load.ts'

interface IofaultMatchers {
  /** A scenario or sweep has passed, or a `withFaults` run has no finding that fails. */
  toPassChecks(): void
  /** It has a finding of this kind, with a location that contains `at` if that is given. */
  toHaveFinding(kind: FindingKind, options?: { at?: string }): void
}

declare module 'vitest' {
  // biome-ignore lint/suspicious/noExplicitAny: it must repeat Vitest's own declaration.
  interface Matchers<T = any> extends IofaultMatchers {}
}

function asVerdict(received: unknown): Verdict {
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

const storyOf = (verdict: Verdict): string => verdictLines(verdict, NO_COLORS).join('\n').trimEnd()

expect.extend({
  toPassChecks(received: unknown) {
    const verdict = asVerdict(received)
    const pass = verdict.status === 'passed'
    return { pass, message: () => `expected it ${pass ? 'not ' : ''}to pass\n\n${storyOf(verdict)}` }
  },
  toHaveFinding(received: unknown, kind: FindingKind, { at = '' }: { at?: string } = {}) {
    const verdict = asVerdict(received)
    // Either way the assertion would otherwise hold, after `.not`, without having tested anything.
    if (!FINDING_KINDS.includes(kind))
      throw new TypeError(`${kind} is not a kind of finding: ${FINDING_KINDS.join(', ')}`)
    if (!verdict.findings) throw new Error(`nothing was checked\n\n${storyOf(verdict)}`)
    const pass = verdict.findings.some((finding) => finding.kind === kind && (finding.location ?? '').includes(at))
    return {
      pass,
      message: () => `expected ${pass ? 'no' : 'a'} ${kind} finding${at && ` at ${at}`}\n\n${storyOf(verdict)}`,
    }
  },
})

/** Registers each scenario in these files and directories as a Vitest test. Paths are relative to the working directory. */
export function testScenarios(targets: Target | readonly Target[], options: Omit<RunOptions, 'signal'> = {}): void {
  const all = loadAll(toPaths(targets))
  for (const file of new Set(all.map(fileOf))) {
    describe(file ?? 'scenarios', () => {
      for (const scenario of all.filter((each) => fileOf(each) === file)) {
        // Each run has the scenario's own timeout.
        test(scenario.name, { timeout: 0 }, async ({ skip, signal }) => {
          const verdict = await runOrSweep(scenario, validOptions({ ...options, signal }))
          if (verdict.status === 'skipped') skip(verdict.reason)
          const replay = [
            'run',
            file as string,
            '--grep',
            scenario.name,
            ...(options.backend ? ['--backend', options.backend] : []),
          ]
          assert(verdict.status === 'passed', storyOf({ ...verdict, replay }))
        })
      }
    })
  }
}
