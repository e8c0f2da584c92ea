import type { FindingWithBasis } from '../judge/judge.ts'
import type { Trial } from '../judge/trial.ts'
import { nextTurn } from '../os/real-timers.ts'
import { type Assessment, assess } from './assess.ts'
import { inParallel } from './in-parallel.ts'
import { inShard } from './options.ts'
import type { Plan } from './plan.ts'
import { recordRecovery } from './record-recovery.ts'
import { jobsFor, type Session } from './session.ts'

/** Holds the findings on the crash states of one recorded run, in the order of those states. */
export interface HaltedRun {
  session: Session
  findings: FindingWithBasis[]
}

/** Judges this shard's crash states. At depth 2 it also judges the states left by a halt during each recovery. */
export class HaltPass {
  judged = 0
  sampledOut: number
  /** Counts the recoveries that changed something. */
  recoveries = 0
  readonly #session: Session
  readonly #planned: number
  readonly #trials: Trial[]
  readonly #kinds = new Set<string>()
  #total: number

  constructor(session: Session, { trials, sampledOut }: Plan) {
    this.#session = session
    this.#planned = trials.length
    this.#trials = trials.filter((_, order) => inShard(order, session.options.shard))
    this.#total = this.#trials.length
    this.sampledOut = sampledOut
  }

  /**
   * Returns the workload's run, followed by each recovery that has findings.
   * After Ctrl-C, they hold the findings so far.
   */
  async run(): Promise<HaltedRun[]> {
    const session = this.#session
    const first = new Map<Trial, FindingWithBasis[]>()
    const second = new Map<Trial, HaltedRun | undefined>()
    const jobs = session.scenario.inspect?.type === 'function' ? 1 : jobsFor(session)
    await inParallel(this.#trials, jobs, async (trial) => {
      const assessment = await this.#assess(session, trial)
      first.set(trial, assessment.findings)
      if (session.reference.sweep?.depth === 2) second.set(trial, await this.#haltRecovery(assessment))
    }).catch((error) => {
      if (!session.options.signal?.aborted) throw error
    })
    const findings = this.#trials.flatMap((trial) => first.get(trial) ?? [])
    return [{ session, findings }, ...this.#trials.flatMap((trial) => second.get(trial) ?? [])]
  }

  async #assess(session: Session, trial: Trial): Promise<Assessment> {
    const { signal, onProgress } = session.options
    // Without `inspect`, a trial may never yield to the event loop, and signals are handled only between its turns.
    await nextTurn()
    signal?.throwIfAborted()
    const assessment = await assess(session, trial)
    for (const { kind } of assessment.findings) this.#kinds.add(kind)
    this.judged++
    onProgress?.({ done: this.judged, total: this.#total, findings: this.#kinds.size })
    return assessment
  }

  async #haltRecovery(halted: Assessment): Promise<HaltedRun | undefined> {
    const recovery = await recordRecovery(this.#session, halted, this.#planned)
    if (!recovery) return undefined
    const { session, plan } = recovery
    this.recoveries++
    this.sampledOut = Math.min(this.sampledOut + plan.sampledOut, Number.MAX_SAFE_INTEGER)
    this.#total += plan.trials.length
    const findings: FindingWithBasis[] = []
    for (const trial of plan.trials) findings.push(...(await this.#assess(session, trial)).findings)
    return findings.length > 0 ? { session, findings } : void recovery.remove()
  }
}
