// A scenario that names its own faults is one trial.
import { describeRule, writeRule } from '../faults/rule.ts'
import { CHECKS } from '../judge/all-checks.ts'
import { expectedKinds, mismatchesOf } from '../judge/expectations.ts'
import type { Finding } from '../judge/finding.ts'
import { canFail } from '../judge/ranking.ts'
import type { Recorded } from '../judge/reference.ts'
import { trialWith, withRules } from '../judge/trial.ts'
import type { Story } from '../judge/verdict.ts'
import { copyStacks } from '../locate/copy-locations.ts'
import { type Assessment, assess, assessFaultFree, assessResults } from './assess.ts'
import { endingOf, failureDetails, notesOnChecks, traceOf } from './describe-run.ts'
import { WHOLE_TRACE } from './execute.ts'
import { record, recordAgain } from './record.ts'
import { hasNativeStacks, type Session } from './session.ts'
import { shownAgain, shrink, withoutChance } from './shrink.ts'
import { withExcerpt, withStory } from './story.ts'
import type { Strategy, Summary } from './strategy.ts'

const usesChance = ({ scenario }: Session): boolean =>
  scenario.faults.some(({ probability }) => probability !== undefined)

/** For a scenario that uses `probability`: the same run with chance taken out, shrunk while it `stillShows`. */
async function shrinkWithoutChance(
  session: Session,
  reference: Recorded,
  assessment: Assessment,
  stillShows: (assessment: Assessment) => boolean,
): Promise<Assessment | undefined> {
  const exact = await assess(
    session,
    reference,
    withRules(assessment.trial, withoutChance(assessment, reference.noise.names)),
  )
  const { timeoutMs } = session.scenario.config
  return stillShows(exact)
    ? shrink(exact, { attempt: (trial) => assess(session, reference, trial), stillShows, timeoutMs })
    : undefined
}

/** Taking stacks holds a program up, so they come from a second run, and only if that shows the same. */
async function withNativeStacks(session: Session, reference: Recorded, assessment: Assessment): Promise<Assessment> {
  const { checks, expect } = session.scenario
  const { run, findings, trial } = assessment
  const fails = findings.some((finding) => canFail(finding, checks) && !expect.findings?.includes(finding.kind))
  if (!hasNativeStacks(session) || !fails || run.faultedCalls.length === 0 || run.outcome === 'hang') return assessment
  const again = await assess(session, reference, trial, { nativeStacks: true })
  if (String(again.findings.map(({ id }) => id)) !== String(findings.map(({ id }) => id))) return assessment
  copyStacks(run, again.run)
  return assessResults(session, reference, assessment)
}

/** The first finding of each kind that fails the scenario is shrunk and saved. */
async function withStories(
  session: Session,
  reference: Recorded,
  assessment: Assessment,
  failing: readonly Finding[],
): Promise<(Finding & Story)[]> {
  const stories: (Finding & Story)[] = []
  for (const finding of assessment.findings) {
    const isFirstToFail =
      finding.kind !== 'unfired-fault' && failing.find(({ kind }) => kind === finding.kind) === finding
    const shows = (other: Assessment): boolean => shownAgain(finding, other) !== undefined
    const shrunk =
      usesChance(session) && isFirstToFail
        ? await shrinkWithoutChance(session, reference, assessment, shows)
        : undefined
    const again = shrunk && shownAgain(finding, shrunk)
    if (shrunk && again) stories.push(withStory(session, reference, { finding: again, assessment: shrunk }))
    else if (isFirstToFail && session.options.save !== undefined)
      stories.push(withStory(session, reference, { finding, assessment }))
    else stories.push(withExcerpt({ finding, assessment }))
  }
  return stories
}

/** Says which few of the faults that chance picked are enough to break the same expectation. */
async function noteOnChance(
  session: Session,
  reference: Recorded,
  assessment: Assessment,
  key: string,
): Promise<string[]> {
  const breaks = ({ run }: Pick<Assessment, 'run'>): boolean =>
    mismatchesOf(session.scenario.expect, run, reference.start).some((mismatch) => mismatch.key === key)
  const shrunk = breaks(reference.faultFree)
    ? undefined
    : await shrinkWithoutChance(session, reference, assessment, breaks)
  return shrunk
    ? [`these faults alone break ${key}: ${shrunk.rules.map((rule) => describeRule(writeRule(rule))).join(', ')}`]
    : []
}

async function summarize(session: Session, reference: Recorded, assessment: Assessment): Promise<Summary> {
  const { faults, expect, checks } = session.scenario
  const { run, findings, unchecked } = assessment
  const expected = expectedKinds(expect, checks.ignore, findings)
  const mismatches = mismatchesOf(expect, run, reference.start)
  const failing = findings.filter((finding) => canFail(finding, checks) && !expected.includes(finding.kind))
  const unexplained = usesChance(session) && failing.length === 0 ? mismatches[0] : undefined
  const onChance = unexplained ? await noteOnChance(session, reference, assessment, unexplained.key) : []
  return {
    ...endingOf(run),
    fired: faults.length > 0 ? run.fired : undefined,
    mismatches,
    unchecked,
    findings: await withStories(session, reference, assessment, failing),
    notes: [...Object.values(run.notes ?? {}), ...notesOnChecks(reference), ...onChance],
    ...failureDetails(run),
    ...(session.options.trace && traceOf(run)),
  }
}

export function withOwnFaults(session: Session): Strategy {
  const { faults, limits } = session.scenario
  const isFaultFree = faults.length === 0 && Object.keys(limits).length === 0
  const traced = session.options.trace ? { ...WHOLE_TRACE, locateAll: true } : usesChance(session) ? WHOLE_TRACE : {}
  return {
    record: () => record(session, isFaultFree ? traced : { spares: 1 }),
    async tryAll(recorded) {
      let reference = recorded
      let assessment = isFaultFree
        ? await assessFaultFree(session, reference)
        : await assess(session, reference, trialWith(reference, { faults }), traced)
      if (usesChance(session) || assessment.findings.some(({ kind }) => CHECKS[kind].compares)) {
        // This run comes after the one with faults, so that anything which changes with the time has changed by now too.
        reference = await recordAgain(session, reference)
        assessment = await assessResults(session, reference, assessment)
      }
      return summarize(session, reference, await withNativeStacks(session, reference, assessment))
    },
  }
}
