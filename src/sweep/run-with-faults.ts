import { describeRule, writeRule } from '../faults/rule.ts'
import { CHECKS } from '../judge/all-checks.ts'
import { expectedKinds, expectsEnding, findingsMismatch, mismatchesOf } from '../judge/expectations.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { CheckedRun } from '../judge/judge.ts'
import { canFail } from '../judge/severity.ts'
import type { Story, Verdict } from '../judge/verdict.ts'
import { copyStacks } from '../locate/copy-locations.ts'
import { shownCalls } from '../run/shorten-paths.ts'
import { endingOf, failedWithoutFaults, failureDetails, notesOnChecks, traceOf } from './describe-run.ts'
import { excerptOf } from './excerpt.ts'
import type { HarnessOptions } from './options.ts'
import { withStory } from './replay-file.ts'
import { type Runner, WHOLE_TRACE } from './runner.ts'
import { shownAgain, shrink, withoutChance } from './shrink.ts'

/** For a scenario that uses `probability`: the same run with chance taken out, shrunk while it `stillShows`. */
async function shrinkWithoutChance(
  runner: Runner,
  checked: CheckedRun,
  stillShows: (checked: CheckedRun) => boolean,
): Promise<CheckedRun | undefined> {
  const exact = await runner.runWith(withoutChance(checked, runner))
  return stillShows(exact) ? shrink(runner, exact, stillShows) : undefined
}

/** Taking stacks holds a program up, so they come from a second run, and only if that shows the same. */
async function withNativeStacks(runner: Runner, checked: CheckedRun): Promise<CheckedRun> {
  const { checks, expect } = runner.scenario
  const fails = checked.findings.some((finding) => canFail(finding, checks) && !expect.findings?.includes(finding.kind))
  const canHelp = checked.run.faultedCalls.length > 0 && checked.run.outcome !== 'hang'
  if (!runner.hasNativeStacks || !fails || !canHelp) return checked
  const again = await runner.runWith(checked.rules, { nativeStacks: true })
  if (String(again.findings.map(({ id }) => id)) !== String(checked.findings.map(({ id }) => id))) return checked
  copyStacks(checked.run, again.run)
  return runner.check(checked.run, checked.rules)
}

interface StoryOptions {
  /** The kinds that fail the scenario. The first finding of each is shrunk and saved. */
  failing: ReadonlySet<FindingKind>
  usesChance: boolean
  save?: string
}

async function withStories(runner: Runner, checked: CheckedRun, options: StoryOptions): Promise<(Finding & Story)[]> {
  const { usesChance, save } = options
  const untold = new Set(options.failing)
  const told: (Finding & Story)[] = []
  for (const finding of checked.findings) {
    const isFirstToFail =
      canFail(finding, runner.scenario.checks) && finding.kind !== 'unfired-fault' && untold.delete(finding.kind)
    const shows = (other: CheckedRun): boolean => shownAgain(finding, other) !== undefined
    const shrunk = usesChance && isFirstToFail ? await shrinkWithoutChance(runner, checked, shows) : undefined
    const again = shrunk && shownAgain(finding, shrunk)
    if (shrunk && again) told.push(withStory(runner, { finding: again, checked: shrunk }, save))
    else if (isFirstToFail && save !== undefined) told.push(withStory(runner, { finding, checked }, save))
    else told.push({ ...finding, excerpt: shownCalls(excerptOf(checked.run, finding.path), checked.run) })
  }
  return told
}

/** Says which few of the faults that chance picked are enough to break the same expectation. */
async function noteOnChance(runner: Runner, checked: CheckedRun, key: string): Promise<string[]> {
  const breaks = ({ run }: Pick<CheckedRun, 'run'>): boolean =>
    mismatchesOf(runner.scenario.expect, run, runner.start).some((m) => m.key === key)
  const shrunk =
    runner.faultFree && !breaks({ run: runner.faultFree })
      ? await shrinkWithoutChance(runner, checked, breaks)
      : undefined
  return shrunk
    ? [`these faults alone break ${key}: ${shrunk.rules.map((rule) => describeRule(writeRule(rule))).join(', ')}`]
    : []
}

/** Runs a scenario with its own faults, and gives the verdict. */
export async function runWithFaults(runner: Runner, options: HarnessOptions): Promise<Verdict> {
  const { name, faults, limits, expect, checks } = runner.scenario
  const usesChance = faults.some(({ probability }) => probability !== undefined)
  const traced = options.trace ? { ...WHOLE_TRACE, locateAll: true } : usesChance ? WHOLE_TRACE : {}
  const isFaultFree = faults.length === 0 && Object.keys(limits).length === 0
  const faultFree = await runner.recordFaultFree(isFaultFree ? traced : { spares: 1 })
  const faultFreeFailure =
    faultFree.outcome === 'success' || expectsEnding(expect, faultFree)
      ? undefined
      : failedWithoutFaults(faultFree, runner)
  if (faultFreeFailure && !isFaultFree) return { ...faultFreeFailure, ...(options.trace && traceOf(faultFree)) }

  let checked = isFaultFree ? await runner.check(faultFree, []) : await runner.runWith(faults, traced)
  if (usesChance || checked.findings.some(({ kind }) => CHECKS[kind].compares)) {
    // After the run with faults, so that anything which changes with the time has changed by now too.
    await runner.learnWhatVaries()
    checked = await runner.check(checked.run, faults)
  }
  checked = await withNativeStacks(runner, checked)
  const { run, findings, unchecked } = checked
  const expected = expectedKinds(expect, checks.ignore, findings)
  const unmet = mismatchesOf(expect, run, runner.start)
  const mismatches = [...unmet, ...findingsMismatch(expected, findings, checks)]
  const failing = new Set(
    findings
      .filter((finding) => canFail(finding, checks))
      .map(({ kind }) => kind)
      .filter((kind) => !expected.includes(kind)),
  )
  const onChance = usesChance && failing.size === 0 && unmet[0] ? await noteOnChance(runner, checked, unmet[0].key) : []
  const hasFailed = faultFreeFailure !== undefined || mismatches.length > 0
  return {
    name,
    status: hasFailed ? 'failed' : 'passed',
    reason: faultFreeFailure?.reason,
    ...endingOf(run),
    fired: faults.length > 0 ? run.fired : undefined,
    mismatches,
    unchecked,
    findings: await withStories(runner, checked, { failing, usesChance, save: options.save }),
    notes: [...Object.values(run.notes ?? {}), ...notesOnChecks(runner), ...onChance],
    expectedKinds: expected,
    ...(hasFailed && failureDetails(run)),
    ...(options.trace && traceOf(run)),
  }
}
