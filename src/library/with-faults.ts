import type { TraceRecord } from '../faults/trace.ts'
import { withOwnPaths } from '../fs/layout.ts'
import type { Finding } from '../judge/finding.ts'
import { FAULT_FREE, withRules } from '../judge/trial.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Outcome } from '../run/run.ts'
import { shownCalls } from '../run/shorten-paths.ts'
import type { ScenarioInput } from '../scenario/schema/scenario-schema.ts'
import { assess } from '../sweep/assess.ts'
import { openSession } from '../sweep/session.ts'
import { fromOptions, invalidError } from './input.ts'

export interface WithFaultsOptions
  extends Pick<ScenarioInput, 'files' | 'fixture' | 'sandbox' | 'faults' | 'limits' | 'seed' | 'timeout'> {
  /** The default is `memfs`. */
  backend?: 'memfs' | 'real'
  checks?: Pick<NonNullable<ScenarioInput['checks']>, 'ignore' | 'strict' | 'verify'>
}

/** Describes the result of calling a function once under faults. */
export interface FaultRun<Result = unknown> {
  outcome: Outcome
  /**
   * This is what the function threw, or the error of its failed `NonatomicResult`.
   * After a crash or hang, it describes what happened.
   */
  error?: NodeJS.ErrnoException
  /** This is the value that the function returned or resolved to. */
  result?: Result
  trace: TraceRecord[]
  /** Each number counts how often the rule at that index applied its effect. */
  fired: number[]
  /** The findings come only from checks that need no fault-free run to compare with. */
  findings: Finding[]
  /** If this is set, warnings also fail `toPassChecks`. */
  strict?: true
  /** The notes say what the run did not cover. */
  notes: string[]
}

const OPTIONS: Record<keyof WithFaultsOptions, true> = {
  files: true,
  fixture: true,
  sandbox: true,
  faults: true,
  limits: true,
  seed: true,
  timeout: true,
  backend: true,
  checks: true,
}

/**
 * Calls a function exactly once, in this process, and injects the faults into `node:fs` calls on paths under `dir`. The
 * working directory does not change. What the function throws is returned as `error`. Rejects if the options are not
 * valid, if I/O bypassed the fault layer, or if one of the test's own assertions fails in the function.
 */
export async function withFaults<Result>(
  options: WithFaultsOptions,
  use: (context: { dir: string }) => Result,
): Promise<FaultRun<Awaited<Result>>> {
  if (typeof use !== 'function') throw invalidError('withFaults(options, fn) needs a function as its second argument')
  const own: { result?: Awaited<Result>; error?: unknown } = {}
  const remembering = async (...[context]: unknown[]): Promise<unknown> => {
    try {
      own.result = await use(context as { dir: string })
      return own.result
    } catch (error) {
      own.error = error
      throw error
    }
  }
  const scenario = fromOptions(options, OPTIONS, Object.defineProperty(remembering, 'name', { value: use.name }))
  if (scenario.checks.atomic.length > 0)
    throw invalidError('checks.atomic needs a fault-free run to compare with; use runScenario or sweep')
  const copy = scenario.config.protection?.copy
  // The function is called only once, so the scenario cannot restart to copy more paths than the options name.
  if (copy) copy.restartsLeft = 0
  const session = openSession(scenario, scenario.backend ?? 'memfs')
  const { run, findings } = await assess(session, withRules(FAULT_FREE, scenario.faults))
    .catch((error) => {
      if (!(error instanceof CannotRun) || error.dueTo !== 'backend') throw error
      throw new Error(
        `${error.message}; run it as a module scenario on the backend ${error.otherBackends.join(' or ')}`,
      )
    })
    .finally(() => session.executor.close())
  if (run.failedAssertion) throw run.failedAssertion
  const { outcome, fired = [], notes = {} } = run
  const error =
    outcome === 'error' ? (own.error ?? Object(own.result).error) : run.error && Object.assign(new Error(), run.error)
  const seen = { trace: shownCalls(run.trace, run), findings: findings.map(({ basis, ...finding }) => finding) }
  return {
    outcome,
    error,
    result: own.result,
    fired,
    ...(copy ? withOwnPaths(seen) : seen),
    ...(scenario.checks.strict && { strict: true }),
    notes: Object.values(notes),
  }
}
