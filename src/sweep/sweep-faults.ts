// A sweep of faults fails every call of the workload in turn, and reports each cause once.
import { STDOUT } from '../faults/glob.ts'
import type { Recorded } from '../judge/reference.ts'
import { trialWith } from '../judge/trial.ts'
import { groupByCause } from '../locate/causes.ts'
import type { Run } from '../run/run.ts'
import { assess, assessFaultFree } from './assess.ts'
import { confirmAll } from './confirm.ts'
import { HOW_TO_GIVE_FILES, notesOnChecks } from './describe-run.ts'
import { WHOLE_TRACE } from './execute.ts'
import { ProcessSharing } from './process-sharing.ts'
import { runFaultFree } from './record.ts'
import { runPasses } from './review.ts'
import type { Session } from './session.ts'
import { withExcerpt, withStory } from './story.ts'
import type { Strategy, Summary } from './strategy.ts'

const ONLY_THE_SANDBOX = 'Only I/O under its working directory, which a module also gets as `dir`, is seen'

function nothingToFail({ sweep, faultFree }: Recorded): string {
  if (faultFree.run.trace.length > 0)
    return `the workload makes no ${sweep?.ops?.join(' or ')} call in the sandbox, so there is nothing to sweep`
  return `the workload does nothing in the sandbox, so there is nothing to sweep. ${ONLY_THE_SANDBOX}; ${HOW_TO_GIVE_FILES}`
}

function notesOnUntested({ trace, untested }: Run): string[] {
  const hasOnlyStdout =
    trace.some(({ path }) => path === STDOUT) && trace.every(({ path }) => path === STDOUT || path === '.')
  return [
    ...(hasOnlyStdout ? [`no file was tested, as the workload uses none in the sandbox. ${ONLY_THE_SANDBOX}`] : []),
    ...(untested ? [`not tested: ${untested}`] : []),
  ]
}

/** Nothing can give a function its first state back. If faults have spoiled it, later runs tested something else. */
async function whyStateIsSpoiled(session: Session, reference: Recorded): Promise<string | undefined> {
  if (reference.workload !== 'function' || session.options.signal?.aborted) return undefined
  const { outcome, error } = (await runFaultFree(session, reference)).run
  if (outcome === 'success') return undefined
  const remedy = 'make that state inside the function, or sweep a module, which is loaded anew for each run'
  return `the function keeps state from run to run, for it now fails without any fault (${error?.message}); ${remedy}`
}

async function tryAll(session: Session, first: Recorded, sharing: ProcessSharing): Promise<Summary> {
  const { run } = first.faultFree
  const faultFree = await assessFaultFree(session, first)
  const rejection = faultFree.findings.find(({ kind }) => kind === 'verify-failed')
  if (rejection) {
    const findings = [withExcerpt({ finding: rejection, assessment: faultFree })]
    return { status: 'failed', reason: `without any fault, ${rejection.message}`, findings }
  }
  // Limits change which calls are made, so the calls to fail are then those of a run that has them.
  const hasLimits = Object.keys(session.scenario.limits).length > 0
  const recorded = hasLimits
    ? await assess(session, first, trialWith(first, { faults: [] }), { ...WHOLE_TRACE, locateAll: true })
    : faultFree

  const { pass, reference } = await runPasses(session, first, recorded, sharing)
  if (pass.counts.calls === 0)
    return {
      status: 'invalid',
      reason: nothingToFail(reference),
      sweep: pass.counts,
      notes: Object.values(run.notes ?? {}),
    }
  const examples = groupByCause(await confirmAll(session, reference, pass.symptoms.list(), sharing.isOn))
  const notes = Object.assign(
    {},
    run.notes,
    pass.notes,
    ...examples.map(({ assessment }) => assessment.run.notes),
    run.notes,
  )
  return {
    reason: await whyStateIsSpoiled(session, reference),
    mismatches: [],
    unchecked: [...pass.unchecked].sort(),
    findings: examples.map((example) => withStory(session, reference, example)),
    sweep: pass.counts,
    notes: [...notesOnUntested(run), ...Object.values<string>(notes), ...notesOnChecks(reference)],
    map: pass.map.rows(),
  }
}

export function sweepFaults(session: Session): Strategy {
  const sharing = new ProcessSharing(session)
  return { record: () => sharing.record(), tryAll: (reference) => tryAll(session, reference, sharing) }
}
