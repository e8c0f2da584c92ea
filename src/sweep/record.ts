// Stage 1: runs the workload without faults, and makes the reference that every trial is judged against.

import { isTemporary } from '../fs/layout.ts'
import { haltRecordOf } from '../judge/checks/after-halt.ts'
import { emptyReference, type Recorded, type Reference } from '../judge/reference.ts'
import { FAULT_FREE, type StepResult } from '../judge/trial.ts'
import { learnNoise } from '../noise/noise.ts'
import { describeFailure } from '../run/shorten-paths.ts'
import { asFileSpecs } from '../sandbox/tree-changes.ts'
import { Problem } from '../scenario/problem.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { type StepOptions, WHOLE_TRACE } from './execute.ts'
import { checkSameAnswer, recordAnswers } from './record-answers.ts'
import type { Session } from './session.ts'
import { restartForFilter, restartWithRealHome, startOverIf } from './start-over.ts'

/** The scenario with what its `setup` leaves as its starting tree. Throws a `Problem` if that fails. */
export async function afterSetup({ scenario, executor }: Session): Promise<Scenario> {
  const { config } = scenario
  const [{ run, tree }] = await executor.execute(emptyReference(scenario), { steps: [{ workload: 'setup' }] })
  const lasting = [...(tree ?? [])].filter(([path]) => !isTemporary(path, config.tree))
  const files = run.outcome === 'success' && tree && asFileSpecs(new Map(lasting))
  if (!files) throw new Problem(`setup failed: ${describeFailure(run)}`, { key: ['setup'] })
  return {
    ...scenario,
    isSetUp: true,
    config: { ...config, tree: { ...config.tree, files: [...config.tree.files, ...files] } },
  }
}

export async function runFaultFree(
  { executor }: Session,
  reference: Reference,
  options?: StepOptions,
): Promise<StepResult> {
  return (await executor.execute(reference, FAULT_FREE, options))[0]
}

/** Makes the first fault-free run, and asks `inspect` about its trees. If that run fails, the reference has only it. */
export async function record(session: Session, options: StepOptions): Promise<Recorded> {
  const { scenario, executor } = session
  const { sweep, inspect } = scenario
  const empty = emptyReference(scenario)
  const log = sweep?.halt && executor.changeLog()
  const wanted = log ? { recordsTo: log.file } : { ...(sweep && WHOLE_TRACE), keepsCheckpoints: inspect !== undefined }
  const faultFree = await runFaultFree(session, empty, { locateAll: sweep !== undefined, ...wanted, ...options })
  const { run, tree } = faultFree
  const reference = { ...empty, faultFree }
  if (run.outcome !== 'success') {
    if (sweep) startOverIf(restartWithRealHome(run, scenario))
    return reference
  }
  if (sweep && !log) startOverIf(restartForFilter(run, scenario))
  const halts = log && haltRecordOf(reference, log.store)
  const trees = log ? halts?.versions : tree && [...(run.checkpointTrees ?? []), tree]
  const answers = inspect && trees && (await recordAnswers(session, { ...reference, halts }, trees))
  return { ...reference, halts, answers }
}

/** The reference with the noise that a later fault-free run shows. */
export async function learnFrom(session: Session, reference: Recorded, later: StepResult): Promise<Recorded> {
  const { faultFree, start, noise, halts } = reference
  if (later.run.outcome !== faultFree.run.outcome) return reference
  if (!halts) await checkSameAnswer(session, reference, later)
  session.executor.release(later)
  return { ...reference, noise: learnNoise(noise, start, [faultFree.run, later.run]) }
}

/** Makes one more fault-free run, to see what varies by itself. */
export async function recordAgain(session: Session, reference: Recorded, options?: StepOptions): Promise<Recorded> {
  return learnFrom(session, reference, await runFaultFree(session, reference, options))
}
