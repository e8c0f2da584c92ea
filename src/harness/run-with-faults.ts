import { canFail, expectedKinds, expectsEnding, findingsMismatch, mismatchesOf } from '../checks/expectations.ts'
import { DIFFERENCES } from '../checks/judge.ts'
import { describeRule, writeRule } from '../faults/rule.ts'
import { endingOf, failedWithoutFaults, notesOnChecks, storyOf, traceOf } from './describe-run.ts'
import { excerptOf } from './excerpt.ts'
import type { HarnessOptions } from './options.ts'
import { presentCalls } from './presentation.ts'
import { explain } from './replay-file.ts'
import { sameCause, shrink, withoutChance } from './shrink.ts'
import { type Trial, type Trials, WHOLE_TRACE } from './trials.ts'
import type { ExplainedFinding, Findings } from './verdict.ts'

/** For a scenario that uses `probability`: the same run with chance taken out, shrunk while it `stillShows`. */
async function pinned(trials: Trials, trial: Trial, stillShows: (trial: Trial) => boolean): Promise<Trial | undefined> {
  const exact = await trials.attempt(withoutChance(trial, trials))
  return stillShows(exact) ? shrink(trials, exact, stillShows) : undefined
}

async function explainAll(
  trials: Trials,
  trial: Trial,
  failing: Set<string>,
  usesChance: boolean,
  save?: string,
): Promise<ExplainedFinding[]> {
  const explained: ExplainedFinding[] = []
  for (const finding of trial.findings) {
    const isFirstToFail = canFail(finding) && finding.kind !== 'unfired-fault' && failing.delete(finding.kind)
    const shows = ({ findings }: Trial): boolean => findings.some((other) => sameCause(other, finding))
    const least = usesChance && isFirstToFail ? await pinned(trials, trial, shows) : undefined
    const again = least?.findings.find((other) => sameCause(other, finding))
    if (least && again) explained.push(explain(trials, least, again, save))
    else if (isFirstToFail && save !== undefined) explained.push(explain(trials, trial, finding, save))
    else explained.push({ ...finding, excerpt: presentCalls(excerptOf(trial.run, finding.path), trial.run) })
  }
  return explained
}

/** Says which few of the faults that chance picked are enough to break the same expectation. */
async function noteOnChance(trials: Trials, trial: Trial, key: string): Promise<string[]> {
  const breaks = ({ run }: Pick<Trial, 'run'>): boolean =>
    mismatchesOf(trials.scenario.expect, run, trials.start).some((m) => m.key === key)
  const least = trials.faultFree && !breaks({ run: trials.faultFree }) ? await pinned(trials, trial, breaks) : undefined
  return least
    ? [`these faults alone break ${key}: ${least.rules.map((rule) => describeRule(writeRule(rule))).join(', ')}`]
    : []
}

/** Runs a scenario with its own faults, and gives the verdict. */
export async function runWithFaults(trials: Trials, options: HarnessOptions): Promise<Findings> {
  const { faults, limits, expect, checks } = trials.scenario
  const usesChance = faults.some(({ probability }) => probability !== undefined)
  const traced = options.trace ? { ...WHOLE_TRACE, locateAll: true } : usesChance ? WHOLE_TRACE : {}
  const isFaultFree = faults.length === 0 && Object.keys(limits).length === 0
  const faultFree = await trials.record(isFaultFree ? traced : {})
  const broken =
    faultFree.outcome === 'success' || expectsEnding(expect, faultFree)
      ? undefined
      : failedWithoutFaults(faultFree, trials)
  if (broken && !isFaultFree) return { ...broken, ...(options.trace && traceOf(faultFree)) }

  let trial = isFaultFree ? await trials.judge(faultFree, []) : await trials.attempt(faults, traced)
  if (usesChance || trial.findings.some(({ kind }) => DIFFERENCES.includes(kind))) {
    // After the run with faults, so that anything which changes with the time has changed by now too.
    await trials.relearn()
    trial = await trials.judge(trial.run, faults)
  }
  const { run, findings, unchecked } = trial
  const expected = expectedKinds(expect, checks.ignore, findings)
  const unmet = mismatchesOf(expect, run, trials.start)
  const mismatches = [...unmet, ...findingsMismatch(expected, findings)]
  const failing = new Set<string>(
    findings
      .filter(canFail)
      .map(({ kind }) => kind)
      .filter((kind) => !expected.includes(kind)),
  )
  const onChance = usesChance && failing.size === 0 && unmet[0] ? await noteOnChance(trials, trial, unmet[0].key) : []
  const hasFailed = broken !== undefined || mismatches.length > 0
  return {
    status: hasFailed ? 'failed' : 'passed',
    reason: broken?.reason,
    ...endingOf(run),
    fired: faults.length > 0 ? run.fired : undefined,
    mismatches,
    unchecked,
    findings: await explainAll(trials, trial, failing, usesChance, options.save),
    notes: [...(run.notes ?? []), ...notesOnChecks(trials), ...onChance],
    expectedKinds: expected,
    ...(hasFailed && storyOf(run)),
    ...(options.trace && traceOf(run)),
  }
}
