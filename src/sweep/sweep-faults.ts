// A sweep of faults makes the workload's calls fail one at a time, and reports each cause once.

import { STDOUT } from '../faults/glob.ts'
import type { Recorded } from '../judge/reference.ts'
import { trialWith } from '../judge/trial.ts'
import type { Summary } from '../judge/verdict.ts'
import { groupByCause } from '../locate/causes.ts'
import type { Run } from '../run/run.ts'
import { asFaultFree, assess, assessWithLines } from './assess.ts'
import { confirmAll } from './confirm.ts'
import { HOW_TO_GIVE_FILES, notesOn } from './describe-run.ts'
import { WHOLE_TRACE } from './execute.ts'
import type { ProcessSharing } from './process-sharing.ts'
import { runFaultFree } from './record.ts'
import { runPasses } from './review.ts'
import { isUnreported } from './separate-tmp.ts'
import type { Session } from './session.ts'
import { withExcerpt, withStory } from './story.ts'

const ONLY_THE_SANDBOX = 'iofault sees only the I/O under the working directory, which a module also gets as `dir`'

function nothingToFail({ sweep, faultFree }: Recorded): string {
  if (faultFree.run.trace.length > 0)
    return `the workload makes no ${sweep?.ops?.join(' or ')} call in the sandbox, so there is nothing to sweep`
  return `the workload does nothing in the sandbox, so there is nothing to sweep. ${ONLY_THE_SANDBOX}; ${HOW_TO_GIVE_FILES}`
}

function notesOnUntested({ trace, untested }: Run): string[] {
  const hasOnlyStdout =
    trace.some(({ path }) => path === STDOUT) && trace.every(({ path }) => path === STDOUT || path === '.')
  return [
    ...(hasOnlyStdout
      ? [`no file was tested, because the workload uses none in the sandbox. ${ONLY_THE_SANDBOX}`]
      : []),
    ...(untested ? [`not tested: ${untested}`] : []),
  ]
}

/**
 * The state of a function cannot be reset between runs.
 * If faults have corrupted it, the later runs tested something else.
 */
async function whyStateIsSpoiled(session: Session): Promise<string | undefined> {
  if (session.reference.workload !== 'function' || session.options.signal?.aborted) return undefined
  const { outcome, error } = (await runFaultFree(session)).run
  if (outcome === 'success') return undefined
  const remedy = 'create that state inside the function, or sweep a module, which is reloaded for each run'
  return `the function keeps state between runs: it now fails without any fault (${error?.message}); ${remedy}`
}

export async function sweepFaults(first: Session, sharing: ProcessSharing): Promise<Summary> {
  const { scenario, reference } = first
  const { run } = reference.faultFree
  const faultFree = await assessWithLines(first, asFaultFree(reference.faultFree))
  const rejection = faultFree.findings.find(({ kind }) => kind === 'verify-failed')
  if (rejection) {
    const findings = [withExcerpt({ finding: rejection, assessment: faultFree })]
    return { status: 'failed', reason: `without any fault, ${rejection.message}`, findings }
  }
  // Limits change which calls are made, so the faults are planned from a run that has the limits.
  const limited = Object.keys(scenario.limits).length > 0 && trialWith(reference, { faults: [] })
  const recorded = limited ? await assess(first, limited, { ...WHOLE_TRACE, locateAll: true }) : faultFree

  const { session, counts, symptoms, unchecked, notes, map } = await runPasses(first, recorded, sharing)
  if (counts.calls === 0)
    return { status: 'invalid', reason: nothingToFail(reference), sweep: counts, notes: Object.values(run.notes ?? {}) }
  const unreported = symptoms.list().filter(({ examples: [{ finding }] }) => isUnreported(scenario, finding))
  const examples = groupByCause(await confirmAll(session, unreported, sharing.isOn), session.reference.noise.names)
  const ofRuns = Object.assign({}, notes, ...examples.map(({ assessment }) => assessment.run.notes), run.notes)
  return {
    reason: await whyStateIsSpoiled(session),
    mismatches: [],
    unchecked: [...unchecked].sort(),
    findings: examples.map((example) => withStory(session, example)),
    sweep: counts,
    notes: [...notesOnUntested(run), ...notesOn(session.reference, ofRuns)],
    map: map.rows(),
  }
}
