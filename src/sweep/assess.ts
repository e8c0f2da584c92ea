// Stages 3 and 4 for one trial: execute it, judge it with any further steps that the judge needs, and locate its findings.
import type { Rule } from '../faults/rule.ts'
import { type Judgement, judge } from '../judge/judge.ts'
import { type Recorded, type Reference, withNames } from '../judge/reference.ts'
import { FAULT_FREE, type Results, rulesOf, type Trial } from '../judge/trial.ts'
import { copyLocations } from '../locate/copy-locations.ts'
import { locateFaults, locateFindings } from '../locate/locate-findings.ts'
import type { Run } from '../run/run.ts'
import type { StepOptions } from './execute.ts'
import type { Session } from './session.ts'

/** A trial with its results, and what the judge made of them. */
export interface Assessment extends Judgement {
  trial: Trial
  results: Results
  /** The run and the rules of the trial's first step. */
  run: Run
  rules: readonly Rule[]
}

/** Judges results that are already there, perhaps against a later reference than before. */
export async function assessResults(
  { executor, locator }: Session,
  shared: Reference,
  { trial, results: given }: Pick<Assessment, 'trial' | 'results'>,
): Promise<Assessment> {
  const reference = withNames(shared, trial.alsoVarying)
  const [{ run, step }] = given
  const isHalt = step.disturbance?.halt !== undefined
  if (!isHalt) locateFaults(run, locator, reference)
  let results = given
  let judgement = judge(reference, trial, results)
  while ('needs' in judgement) {
    results = [...results, await executor.executeStep(reference, judgement.needs)]
    judgement = judge(reference, trial, results)
  }
  if (run !== reference.faultFree?.run) executor.release({ run })
  // The cause of a halt's damage shows only in all the trees together, so those findings are located later.
  const findings = isHalt ? judgement.findings : await locateFindings(judgement.findings, { run, locator, reference })
  return { ...judgement, findings, trial, results, run, rules: rulesOf(trial) }
}

/** A tracer knows no source lines. The same module with the same faults under the interposer gives them. */
async function withSourceLines(session: Session, reference: Reference, assessment: Assessment): Promise<Assessment> {
  const { run, rules, trial, findings } = assessment
  if (session.can.sourceLines || reference.workload !== 'module' || reference.halts) return assessment
  // Every run may have the same outside write, so that is located only in a run without faults.
  if (findings.every(({ kind }) => kind === 'unfired-fault' || (kind === 'outside-write' && rules.length > 0)))
    return assessment
  const twin = await session.executor
    .executeStep(reference, { step: trial.steps[0] }, { withSourceLines: true, keep: undefined })
    .catch(() => undefined)
  if (twin?.run) copyLocations(run, twin.run)
  return assessResults(session, reference, assessment)
}

export async function assess(
  session: Session,
  reference: Reference,
  trial: Trial,
  options?: StepOptions,
): Promise<Assessment> {
  const results = await session.executor.execute(reference, trial, options)
  return withSourceLines(session, reference, await assessResults(session, reference, { trial, results }))
}

/** Judges the reference's own run. */
export async function assessFaultFree(session: Session, reference: Recorded): Promise<Assessment> {
  return withSourceLines(
    session,
    reference,
    await assessResults(session, reference, { trial: FAULT_FREE, results: [reference.faultFree] }),
  )
}
