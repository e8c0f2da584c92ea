// Stage 1 runs the workload without faults, and builds the reference that every trial is judged against.
import { isTemporary } from '../fs/layout.ts'
import { haltRecordOf } from '../judge/checks/after-halt.ts'
import type { Reference } from '../judge/reference.ts'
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
import { refuseWorkOutside } from './work-outside.ts'

/** Runs `setup`, and returns the scenario with the result as its starting tree. Throws a `Problem` if `setup` fails. */
export async function afterSetup({ scenario, executor, reference }: Session<Reference>): Promise<Scenario> {
  const [{ run, tree }] = await executor.execute(reference, { steps: [{ workload: 'setup' }] })
  const { config } = scenario
  const lasting = [...(tree ?? [])].filter(([path]) => !isTemporary(path, config.tree))
  const made = run.outcome === 'success' && tree && asFileSpecs(new Map(lasting))
  if (!made) throw new Problem(`setup failed: ${describeFailure(run)}`, { key: ['setup'] })
  const files = [...config.tree.files, ...made]
  // To a build tool, a file that a run changes must look newer than the files that `setup` made.
  const changedAtMs = Date.now() + 1
  return { ...scenario, isSetUp: true, config: { ...config, tree: { ...config.tree, files, changedAtMs } } }
}

export async function runFaultFree(session: Session<Reference>, options?: StepOptions): Promise<StepResult> {
  return (await session.executor.execute(session.reference, FAULT_FREE, options))[0]
}

/**
 * Makes the first fault-free run, and records the answers of `inspect` on its trees.
 * If the run fails, nothing else is added to the reference.
 */
export async function record(session: Session<Reference>, options?: StepOptions): Promise<Session> {
  const { scenario, executor } = session
  const { sweep, inspect } = scenario
  const log = sweep?.halt && executor.newByteLog()
  const wanted = log ? { recordsTo: log.file } : { ...(sweep && WHOLE_TRACE), keepsCheckpoints: inspect !== undefined }
  const faultFree = await runFaultFree(session, { locateAll: sweep !== undefined, ...wanted, ...options })
  const { run, tree } = faultFree
  const first = { ...session.reference, faultFree }
  if (run.outcome !== 'success') {
    if (sweep) startOverIf(restartWithRealHome(scenario))
    return { ...session, reference: first }
  }
  if (sweep) refuseWorkOutside(run, scenario)
  if (sweep && !log) startOverIf(restartForFilter(run, scenario))
  const reference = { ...first, halts: log && haltRecordOf(first, log.store) }
  const trees = log ? reference.halts?.versions : tree && [...(run.checkpointTrees ?? []), tree]
  const answers = inspect && trees && (await recordAnswers({ ...session, reference }, trees))
  return { ...session, reference: { ...reference, answers } }
}

/** Returns the session with the noise that a later fault-free run reveals. */
export async function learnFrom(session: Session, later: StepResult): Promise<Session> {
  const { faultFree, start, noise, halts } = session.reference
  if (later.run.outcome !== faultFree.run.outcome) return session
  if (!halts) await checkSameAnswer(session, later)
  session.executor.release(later.run)
  const reference = { ...session.reference, noise: learnNoise(noise, start, [faultFree.run, later.run]) }
  return { ...session, reference }
}

/** Makes one more fault-free run, to see what varies by itself. */
export const recordAgain = async (session: Session, options?: StepOptions): Promise<Session> =>
  learnFrom(session, await runFaultFree(session, options))
