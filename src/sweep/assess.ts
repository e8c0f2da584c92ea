// Executes one trial (stage 3), judges it with any extra steps that the judge needs (stage 4), and locates findings.
import type { Rule } from '../faults/rule.ts'
import { type Judgement, judge } from '../judge/judge.ts'
import { type Reference, withNames } from '../judge/reference.ts'
import { FAULT_FREE, type Results, rulesOf, type StepResult, type Trial } from '../judge/trial.ts'
import { copyLocations } from '../locate/copy-locations.ts'
import { locateFaults, locateFindings } from '../locate/locate-findings.ts'
import type { Run } from '../run/run.ts'
import type { StepOptions } from './execute.ts'
import type { Session } from './session.ts'

interface ExecutedTrial {
  trial: Trial
  results: Results
}

/** An assessment is a trial with its results and its judgement. `run` and `rules` belong to the first step. */
export interface Assessment extends ExecutedTrial, Judgement {
  run: Run
  rules: readonly Rule[]
}

/** These options apply to the extra steps that the judge asks for. */
type FurtherOptions = Pick<StepOptions, 'fresh' | 'warm'>

export const asFaultFree = (result: StepResult): ExecutedTrial => ({ trial: FAULT_FREE, results: [result] })

/** Judges existing results against the session's reference, which may be newer than the results. */
export async function assessResults(
  session: Session<Reference>,
  { trial, results }: ExecutedTrial,
  further?: FurtherOptions,
): Promise<Assessment> {
  const { executor, locator } = session
  const reference = withNames(session.reference, trial.alsoVarying)
  const [{ run, step }] = results
  // The cause of a halt's damage shows only across all crash states, so a halt's findings are located later.
  const isLocated = !step.disturbance?.halt
  if (isLocated) locateFaults(run, locator)
  const judgement = judge(reference, trial, results)
  if ('needs' in judgement) {
    const result = await executor.executeStep(reference, judgement.needs, further)
    return assessResults(session, { trial, results: [...results, result] }, further)
  }
  if (run !== reference.faultFree?.run) executor.release(run)
  const findings = isLocated
    ? await locateFindings(judgement.findings, { run, locator, reference })
    : judgement.findings
  return { ...judgement, findings, trial, results, run, rules: rulesOf(trial) }
}

/**
 * Assesses the results, and adds the source lines that a tracer does not know. A module is rerun with the same faults
 * under the interposer to get them. For a command, and for I/O that the interposer cannot see, the lines come from a
 * run in which Node announces its calls to the tracer.
 */
export async function assessWithLines(
  session: Session<Reference>,
  executed: ExecutedTrial,
  further?: FurtherOptions,
): Promise<Assessment> {
  const { can, executor, reference } = session
  const assessment = await assessResults(session, executed, further)
  const { run, rules, trial, findings } = assessment
  // Every run may make the same write outside the sandbox, so such a write is located only in a fault-free run.
  const isWorthIt = findings.some(({ kind }) => (kind === 'outside-write' ? !rules.length : kind !== 'unfired-fault'))
  const isModule = reference.workload === 'module'
  const isScript = isModule || (reference.workload === 'command' && run.ranNode)
  if (can.sourceLines || !isScript || reference.halts || !isWorthIt) return assessment
  async function locateBy(options: StepOptions): Promise<Run | undefined> {
    const request = { step: trial.steps[0] }
    const twin = await executor.executeStep(reference, request, { ...options, keep: undefined }).catch(() => undefined)
    if (twin?.run) copyLocations(run, twin.run)
    return twin?.run
  }
  const interposed = isModule ? await locateBy({ withSourceLines: true, stopsAtUnseenIo: true }) : undefined
  if (run.ranNode && (!interposed || interposed.uncovered?.length))
    await locateBy({ scriptStacks: true, skipsTree: true })
  return assessResults(session, assessment)
}

export async function assess(session: Session<Reference>, trial: Trial, options?: StepOptions): Promise<Assessment> {
  const results = await session.executor.execute(session.reference, trial, options)
  return assessWithLines(session, { trial, results }, options?.warm ? { warm: true } : {})
}
