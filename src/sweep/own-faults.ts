// A scenario that names its own faults has a single trial.
import { describeRule, writeRule } from '../faults/rule.ts'
import { CHECKS } from '../judge/all-checks.ts'
import { expectedKinds, mismatchesOf } from '../judge/expectations.ts'
import type { Finding } from '../judge/finding.ts'
import { canFail } from '../judge/ranking.ts'
import type { Reference } from '../judge/reference.ts'
import { trialWith, withRules } from '../judge/trial.ts'
import type { Story, Summary } from '../judge/verdict.ts'
import { copyStacks } from '../locate/copy-locations.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { type Assessment, asFaultFree, assess, assessResults, assessWithLines } from './assess.ts'
import { endingOf, failureDetails, notesOn, traceOf } from './describe-run.ts'
import { type StepOptions, WHOLE_TRACE } from './execute.ts'
import { record, recordAgain } from './record.ts'
import { hasNativeStacks, type Session } from './session.ts'
import { type Reproduces, shownAgain, shrink, withoutChance } from './shrink.ts'
import { type Example, withExcerpt, withStory } from './story.ts'

export const isUndisturbed = ({ sweep, faults, limits }: Scenario): boolean =>
  !sweep && faults.length === 0 && Object.keys(limits).length === 0

const usesChance = ({ faults }: Scenario): boolean => faults.some(({ probability }) => probability !== undefined)

const tracing = ({ scenario, options }: Session<Reference>): StepOptions =>
  options.trace ? { ...WHOLE_TRACE, locateAll: true } : usesChance(scenario) ? WHOLE_TRACE : {}

/**
 * Replaces each `probability` rule with rules for the calls that it hit, and shrinks them while the problem remains.
 * Returns undefined if the scenario has no such rule, or if the exact rules do not reproduce the problem.
 */
async function shrunkWithoutChance(
  session: Session,
  found: Assessment,
  reproduces: Reproduces,
): Promise<Assessment | undefined> {
  if (!usesChance(session.scenario)) return undefined
  const exact = await assess(session, withRules(found.trial, withoutChance(found, session.reference.noise.names)))
  return reproduces(exact) ? shrink(session, exact, reproduces) : undefined
}

/**
 * Capturing native stacks slows a program down, so they come from a second run.
 * They are used only if that run has the same findings.
 */
async function withNativeStacks(session: Session, assessment: Assessment): Promise<Assessment> {
  const { checks, expect } = session.scenario
  const { run, findings, trial } = assessment
  const fails = findings.some((finding) => canFail(finding, checks) && !expect.findings?.includes(finding.kind))
  if (!hasNativeStacks(session) || !fails || run.faultedCalls.length === 0 || run.outcome === 'hang') return assessment
  const again = await assess(session, trial, { nativeStacks: true })
  if (String(again.findings.map(({ id }) => id)) !== String(findings.map(({ id }) => id))) return assessment
  copyStacks(run, again.run)
  return assessResults(session, assessment)
}

/** Of the findings that fail the scenario, only the first of each kind is shrunk and saved. */
async function storyOf(session: Session, example: Example, failing: readonly Finding[]): Promise<Finding & Story> {
  const { finding, assessment } = example
  const isFirst = finding.kind !== 'unfired-fault' && failing.find(({ kind }) => kind === finding.kind) === finding
  const shrunk = isFirst && (await shrunkWithoutChance(session, assessment, (other) => shownAgain(finding, other)))
  if (shrunk) return withStory(session, { finding: shownAgain(finding, shrunk) ?? finding, assessment: shrunk })
  return isFirst && session.options.save !== undefined ? withStory(session, example) : withExcerpt(example)
}

/** Returns a note that names the few randomly chosen faults that are enough to fail the expectation `key`. */
async function noteOnChance(session: Session, assessment: Assessment, key: string): Promise<string[]> {
  const { start, faultFree } = session.reference
  const breaks = ({ run }: Pick<Assessment, 'run'>): boolean =>
    mismatchesOf(session.scenario.expect, run, start).some((mismatch) => mismatch.key === key)
  const shrunk = !breaks(faultFree) && (await shrunkWithoutChance(session, assessment, breaks))
  return shrunk
    ? [`these faults are enough to fail ${key}: ${shrunk.rules.map(writeRule).map(describeRule).join(', ')}`]
    : []
}

async function summarize(session: Session, assessment: Assessment): Promise<Summary> {
  const { scenario, reference, options } = session
  const { faults, expect, checks } = scenario
  const { run, unchecked } = assessment
  const expected = expectedKinds(expect, checks.ignore, assessment.findings)
  const mismatches = mismatchesOf(expect, run, reference.start)
  const failing = assessment.findings.filter((finding) => canFail(finding, checks) && !expected.includes(finding.kind))
  const onChance = mismatches[0] && !failing[0] ? await noteOnChance(session, assessment, mismatches[0].key) : []
  const findings: Summary['findings'] = []
  for (const finding of assessment.findings) findings.push(await storyOf(session, { finding, assessment }, failing))
  const fired = faults.length > 0 ? run.fired : undefined
  const notes = [...notesOn(reference, run.notes), ...onChance]
  const details = { ...failureDetails(run), ...(options.trace && traceOf(run)) }
  return { ...endingOf(run), fired, mismatches, unchecked, findings, notes, ...details }
}

export const recordForOwnFaults = (session: Session<Reference>): Promise<Session> =>
  record(session, isUndisturbed(session.scenario) ? tracing(session) : { spares: 1 })

export async function tryOwnFaults(recorded: Session): Promise<Summary> {
  const { scenario, reference } = recorded
  const first = isUndisturbed(scenario)
    ? await assessWithLines(recorded, asFaultFree(reference.faultFree))
    : await assess(recorded, trialWith(reference, { faults: scenario.faults }), tracing(recorded))
  // The second fault-free run comes after the faulted run, so that it also shows any change due to the clock.
  const mayBeNoise = usesChance(scenario) || first.findings.some(({ kind }) => CHECKS[kind].compares)
  const session = mayBeNoise ? await recordAgain(recorded) : recorded
  return summarize(session, await withNativeStacks(session, mayBeNoise ? await assessResults(session, first) : first))
}
