import { couldHappen } from '../faults/in-practice.ts'
import { crashedOrHung } from '../judge/evidence.ts'
import type { FindingKind } from '../judge/finding.ts'
import type { Trial } from '../judge/trial.ts'
import type { SweepCounts } from '../judge/verdict.ts'
import { pathsOf } from '../noise/noise.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { type Assessment, assess } from './assess.ts'
import { CallIndex } from './call-index.ts'
import { type StepOptions, WHOLE_TRACE } from './execute.ts'
import { FaultMap, type TrialOutcome } from './fault-map.ts'
import { inParallel } from './in-parallel.ts'
import { inShard } from './options.ts'
import { type FaultTrial, planErrorPath, planFaults } from './plan.ts'
import { callsToFail } from './separate-tmp.ts'
import { jobsFor, type Session } from './session.ts'
import { Symptoms } from './symptoms.ts'

/**
 * If the order of calls changes, a rule may hit a call that cannot really fail with its error.
 * Such a fault counts as unfired.
 */
const hasFired = ({ rule }: FaultTrial, { run }: Assessment): boolean =>
  Boolean(run.fired?.[rule]) && run.faultedCalls.every(couldHappen)

/** Makes one pass over every planned fault, and holds the results so far. */
export class Pass {
  readonly counts: SweepCounts
  readonly symptoms = new Symptoms()
  readonly unchecked = new Set<FindingKind>()
  readonly notes: Record<string, string> = {}
  readonly map: FaultMap
  /** A review replaces the session when it learns more noise. */
  session: Session
  /** At depth 2, this holds the calls and paths of the fault-free run. */
  readonly #recorded: { index: CallIndex; paths: Set<string> } | undefined
  /** The queue holds this shard's trials with their positions in the plan. `#begun` counts the started trials. */
  readonly #queue: [order: number, trial: FaultTrial][]
  #begun = 0
  #total: number

  constructor(session: Session, recorded: Assessment) {
    const { run } = recorded
    const { reference } = session
    const { trials, calls, sampledOut } = planFaults(reference, recorded, callsToFail(session.scenario, run.trace))
    this.session = session
    this.#queue = [...trials.entries()].filter(([order]) => inShard(order, session.options.shard))
    this.#total = this.#queue.length
    this.counts = { calls, runs: 0, sampledOut, unsupported: 0, unfired: 0 }
    this.map = new FaultMap(session)
    this.symptoms.add(recorded, -1)
    if (reference.sweep?.depth === 2)
      this.#recorded = { index: new CallIndex(run.trace, reference.noise.names), paths: new Set(pathsOf(run)) }
  }

  get isFinished(): boolean {
    return this.#begun === this.#queue.length
  }

  /** Runs trials until `pauses` returns true. The next call resumes from there. */
  async run(warm: boolean, pauses: () => boolean): Promise<void> {
    await inParallel(this.#upTo(pauses), jobsFor(this.session), async ([order, trial]) => {
      const first = await this.#try(trial, order, warm)
      this.map.add(trial, first)
      if (typeof first === 'string') return
      for (const second of await this.#planErrorPath(first))
        this.map.addDeeper(trial, await this.#try(second, order, warm))
    })
  }

  *#upTo(pauses: () => boolean): Generator<[number, FaultTrial]> {
    while (!this.isFinished && !pauses()) yield this.#queue[this.#begun++] as [number, FaultTrial]
  }

  async #try(trial: FaultTrial, order: number, warm: boolean): Promise<TrialOutcome> {
    const { counts, symptoms } = this
    const assessment = await this.#assessIfSupported(trial, warm)
    const fired = assessment && hasFired(trial, assessment) ? assessment : undefined
    counts[assessment ? 'runs' : 'unsupported']++
    if (assessment && !fired) counts.unfired++
    if (fired) symptoms.add(fired, order)
    for (const kind of fired?.unchecked ?? []) this.unchecked.add(kind)
    for (const [topic, note] of Object.entries(fired?.run.notes ?? {})) this.notes[topic] ??= note
    const done = counts.runs + counts.unsupported
    this.session.options.onProgress?.({ done, total: this.#total, findings: symptoms.size })
    return fired ?? (assessment ? 'unfired' : 'unsupported')
  }

  #optionsFor(trial: FaultTrial): StepOptions {
    // Second faults are planned from the trace of the first.
    if (this.#recorded && trial.rule === 0) return { ...WHOLE_TRACE, locateAll: true }
    return this.session.options.detailedMap ? {} : { traceIsFor: 'verdict' }
  }

  async #assessIfSupported(trial: FaultTrial, warm: boolean): Promise<Assessment | undefined> {
    const { session } = this
    const options = this.#optionsFor(trial)
    try {
      const spares = warm ? this.symptoms.freshRunsNeeded : 1
      const assessment = await assess(session, trial, { ...options, warm, spares })
      // State that an earlier run left in the shared process may have changed this run's calls.
      const mayBeSpoiled = assessment.run.wasWarm && !hasFired(trial, assessment)
      return mayBeSpoiled ? await assess(session, trial, options) : assessment
    } catch (error) {
      // On a backend that does not see all I/O, this error means that some I/O was missed.
      // A sweep must not ignore that.
      if (!(error instanceof CannotRun) || error.dueTo !== 'backend' || !session.can.seesAllIo) throw error
      const { generalMessage, otherBackends } = error
      this.notes[generalMessage] = `unsupported: ${generalMessage}; use the backend ${otherBackends.join(' or ')}`
      return undefined
    }
  }

  /** Plans the trials that add a second fault, and adds them to the counts. */
  async #planErrorPath(first: Assessment): Promise<FaultTrial[]> {
    const recorded = this.#recorded
    const { reference } = this.session
    if (!recorded || crashedOrHung(first.run)) return []
    const paths = pathsOf(first.run)
    let alsoVarying: Trial['alsoVarying']
    if (paths.some((path) => !recorded.paths.has(path) && !reference.noise.names.varies(path)))
      alsoVarying = [paths, pathsOf((await assess(this.session, first.trial, WHOLE_TRACE)).run)]
    const { trials, sampledOut } = planErrorPath(reference, first, recorded.index, alsoVarying)
    this.counts.sampledOut += sampledOut
    this.#total += trials.length
    return trials
  }
}
