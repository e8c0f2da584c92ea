// A sweep of halts judges each crash state that a kill or a power loss during the recorded run could leave.

import { haltCoverageOf } from '../judge/checks/after-halt.ts'
import type { Finding } from '../judge/finding.ts'
import { canFail } from '../judge/ranking.ts'
import type { HaltRecord } from '../judge/reference.ts'
import { trialWith } from '../judge/trial.ts'
import type { Summary } from '../judge/verdict.ts'
import { type HaltFinding, haltFindings } from '../locate/halt-findings.ts'
import { type Assessment, asFaultFree, assessResults } from './assess.ts'
import { HOW_TO_GIVE_FILES, notesOnAnswers } from './describe-run.ts'
import { type HaltedRun, HaltPass } from './halt-pass.ts'
import { withHaltStory } from './halt-story.ts'
import { callLocator } from './locate-halted-call.ts'
import { planHalts } from './plan.ts'
import { isUnreported } from './separate-tmp.ts'
import type { Session } from './session.ts'
import { withExcerpt } from './story.ts'

/** Repeats the trial, since `inspect` or a next run may fail once by chance. */
async function confirmed(session: Session, { finding, tree }: HaltFinding): Promise<Finding> {
  const { signal } = session.options
  const trial = trialWith(session.reference, { halt: tree })
  const options = { fresh: true }
  const assessAgain = async (): Promise<Assessment> =>
    assessResults(
      session,
      { trial, results: await session.executor.execute(session.reference, trial, options) },
      options,
    )
  const again = signal?.aborted ? undefined : await assessAgain().catch(() => undefined)
  if (again?.findings.some(({ kind }) => kind === finding.kind)) return finding
  return { ...finding, ...(signal?.aborted ? { notChecked: true } : { unconfirmed: true }) }
}

type Findings = NonNullable<Summary['findings']>

/** One bug in a recovery shows after many first halts. It is reported once, with the earliest of those halts. */
async function findingsOf(runs: readonly HaltedRun[]): Promise<Findings> {
  const byId = new Map<string | undefined, Findings[number]>()
  for (const { session, findings } of runs) {
    const { history } = session.reference.halts as HaltRecord
    for (const found of await haltFindings(findings, history, callLocator(session))) {
      const { id, count = 1 } = found.finding
      const reported = byId.get(id)
      if (reported) reported.count = (reported.count ?? 1) + count
      else if (isUnreported(session.scenario, found.finding))
        byId.set(id, withHaltStory(session, { ...found, finding: await confirmed(session, found) }))
    }
  }
  return [...byId.values()]
}

const EARLY_REPLY =
  'whether the server replies before it has saved the data; an operation counts only from when the client marks its checkpoint'

function notesOnPass({ judged, sampledOut, recoveries }: HaltPass, { reference, scenario }: Session): string[] {
  const { workload } = scenario.config
  const isServer = 'server' in workload && workload.server !== undefined
  const isIdle = reference.sweep?.depth === 2 && recoveries === 0
  return [
    ...(sampledOut > 0 ? [`only a sample of ${judged} crash states was checked; --all checks more`] : []),
    ...(isIdle
      ? ['inspect changed no file in any crash state that it accepted, so depth 2 had no recovery to interrupt']
      : []),
    ...(isServer ? [`not checked: ${EARLY_REPLY}`] : []),
  ]
}

export async function sweepHalts(session: Session): Promise<Summary> {
  const { reference } = session
  const { halts, faultFree, sweep } = reference
  // The note on mapped writes does not apply here. No fault can reach such a write, but the recording includes it.
  const { mapped, ...others } = faultFree.run.notes ?? {}
  const runNotes = Object.values(others)
  const noChange = `the workload changes nothing in the sandbox, so a kill or power loss cannot damage anything; ${HOW_TO_GIVE_FILES}`
  if (!halts) return { status: 'invalid', reason: noChange, notes: runNotes }
  const { refusal, unchecked, notes } = haltCoverageOf(reference, halts)
  const plan = planHalts(reference, halts.history)
  const pass = new HaltPass(session, plan)
  const findings = await findingsOf(await pass.run())
  // A next run that fails proves damage. One that succeeds proves nothing, since it may have read no file.
  const isRefused = refusal && !findings.some((finding) => canFail(finding, reference.checks))
  if (isRefused && !session.options.signal?.aborted)
    return { status: 'invalid', reason: refusal, notes: [...notes, ...runNotes] }
  // The recorded run itself is checked only for writes outside the sandbox.
  const assessment = await assessResults(session, asFaultFree({ ...faultFree, tree: undefined }))
  for (const finding of assessment.findings)
    if (
      finding.kind === 'outside-write' &&
      isUnreported(session.scenario, finding) &&
      !findings.some(({ id }) => id === finding.id)
    )
      findings.push(withExcerpt({ finding, assessment }))
  return {
    mismatches: [],
    unchecked,
    findings,
    sweep: {
      calls: plan.calls,
      runs: pass.judged,
      sampledOut: pass.sampledOut,
      unsupported: 0,
      unfired: 0,
      halt: sweep?.halt,
    },
    notes: [...notesOnPass(pass, session), ...notes, ...notesOnAnswers(reference), ...runNotes],
  }
}
