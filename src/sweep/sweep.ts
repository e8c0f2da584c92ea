import { STDOUT } from '../faults/glob.ts'
import { findingsMismatch } from '../judge/expectations.ts'
import type { Verdict } from '../judge/verdict.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Run } from '../run/run.ts'
import type { SweepSettings } from '../scenario/scenario.ts'
import { groupByCause } from './causes.ts'
import { confirmAll } from './confirm.ts'
import { failedWithoutFaults, HOW_TO_GIVE_FILES, notesOnChecks, traceOf } from './describe-run.ts'
import type { HarnessOptions } from './options.ts'
import { Passes } from './passes.ts'
import { prepare } from './prepare.ts'
import { withStory } from './replay-file.ts'
import { type Runner, WHOLE_TRACE } from './runner.ts'
import type { SweepPass } from './sweep-pass.ts'

const ONLY_THE_SANDBOX = 'Only I/O under its working directory, which a module also gets as `dir`, is seen'

function nothingToFail({ ops }: SweepSettings, madeCalls: boolean): string {
  if (madeCalls) return `the workload makes no ${ops?.join(' or ')} call in the sandbox, so there is nothing to sweep`
  return `the workload does nothing in the sandbox, so there is nothing to sweep. ${ONLY_THE_SANDBOX}; ${HOW_TO_GIVE_FILES}`
}

function noteIfOnlyStdout({ trace }: Run): string[] {
  if (trace.some(({ path }) => path !== STDOUT && path !== '.')) return []
  const hasStdout = trace.some(({ path }) => path === STDOUT)
  return hasStdout ? [`no file was tested, as the workload uses none in the sandbox. ${ONLY_THE_SANDBOX}`] : []
}

function statusIfIncomplete(
  { counts }: SweepPass,
  { shard, signal }: HarnessOptions,
): Pick<Verdict, 'status' | 'reason' | 'incomplete'> | undefined {
  if (signal?.aborted)
    return { status: 'failed', reason: `interrupted after ${counts.runs} runs`, incomplete: 'interrupted' }
  if (counts.runs > counts.unfired) return undefined
  if (counts.runs > 0)
    return { status: 'failed', reason: 'no planned fault fired, so nothing was tested', incomplete: 'unfired' }
  if (counts.unsupported > 0 || !shard)
    throw new CannotRun('backend', 'this backend can make none of the planned faults', { incomplete: 'unsupported' })
  return { status: 'skipped', reason: `shard ${shard.index}/${shard.count} has no runs`, incomplete: 'empty-shard' }
}

/** Nothing can give a function its first state back. If faults have spoiled it, later runs tested something else. */
async function statusIfStateWasKept(
  runner: Runner,
  { signal }: HarnessOptions,
): Promise<Pick<Verdict, 'status' | 'reason'> | undefined> {
  if (runner.scenario.config.workload.type !== 'function' || signal?.aborted) return undefined
  const { outcome, error } = await runner.runFaultFree()
  if (outcome === 'success') return undefined
  const remedy = 'make that state inside the function, or sweep a module, which is loaded anew for each run'
  return {
    status: 'failed',
    reason: `the function keeps state from run to run, for it now fails without any fault (${error?.message}); ${remedy}`,
  }
}

/** Fails every call of the workload in turn, and reports each cause once. */
export async function runSweep(runner: Runner, settings: SweepSettings, options: HarnessOptions): Promise<Verdict> {
  const { name } = runner.scenario
  const preparation = await prepare(runner)
  const { checkedFaultFree } = preparation
  const { run: faultFree, findings: ownFindings } = checkedFaultFree
  const shown = options.trace ? traceOf(faultFree) : {}
  if (faultFree.outcome !== 'success') return { ...failedWithoutFaults(faultFree, runner), ...shown }
  const verifyFailure = ownFindings.find(({ kind }) => kind === 'verify-failed')
  if (verifyFailure)
    return { name, status: 'failed', reason: `without any fault, ${verifyFailure.message}`, findings: [verifyFailure] }
  const hasLimits = Object.keys(runner.scenario.limits).length > 0
  const recordedRun = hasLimits ? await runner.runWith([], { ...WHOLE_TRACE, locateAll: true }) : checkedFaultFree

  const passes = new Passes({ runner, settings, options, recordedRun }, preparation)
  if (passes.latest.counts.calls === 0) {
    return {
      name,
      status: 'invalid',
      reason: nothingToFail(settings, faultFree.trace.length > 0),
      sweep: passes.latest.counts,
      notes: Object.values(faultFree.notes ?? {}),
    }
  }
  await passes.run().catch((error) => {
    if (!options.signal?.aborted) throw error
  })
  const { latest: pass, warm } = passes

  const examples = groupByCause(await confirmAll(runner, pass.symptoms.list(), { ...options, warm }))
  const findings = examples.map((example) => withStory(runner, example, options.save))
  const allExpected = runner.scenario.expect.findings ?? []
  // What is expected may be found by another shard.
  const expected = options.shard
    ? allExpected.filter((kind) => findings.some((found) => found.kind === kind))
    : allExpected
  const mismatches = findingsMismatch(expected, findings, runner.scenario.checks)
  return {
    name,
    status: mismatches.length > 0 ? 'failed' : 'passed',
    ...statusIfIncomplete(pass, options),
    ...(await statusIfStateWasKept(runner, options)),
    mismatches,
    unchecked: [...pass.unchecked].sort(),
    findings,
    sweep: pass.counts,
    notes: [
      ...noteIfOnlyStdout(faultFree),
      ...(faultFree.untested ? [`not tested: ${faultFree.untested}`] : []),
      ...Object.values<string>(
        Object.assign({}, ...examples.map(({ checked }) => checked.run.notes), pass.notes, faultFree.notes),
      ),
      ...notesOnChecks(runner),
    ],
    expectedKinds: expected,
    map: pass.map,
    ...shown,
  }
}
