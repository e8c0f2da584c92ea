import type { Finding } from '../judge/finding.ts'
import { realTimers } from '../os/real-timers.ts'
import { isSpoiled, type Preparation } from './prepare.ts'
import type { Example } from './replay-file.ts'
import { type PassInput, SweepPass } from './sweep-pass.ts'

/** Two runs agree on much by chance, so what varies is held against a run only after this many more. */
const RUNS_FOR_AGREEMENT = 4
/** One for a spoiled process, and two for clocks that tick at different rates. */
const MOST_RESTARTS = 3
/** No clock that two fault-free runs can agree on ticks faster. */
const REVIEW_AFTER_MS = 1000

/** Goes through the plan, and starts again if it turns out that the runs so far were judged wrongly. */
export class Passes {
  latest: SweepPass
  /** Whether runs may share a process. */
  warm: boolean
  readonly #input: Omit<PassInput, 'warm'>
  readonly #preparation: Preparation

  constructor(input: Omit<PassInput, 'warm'>, preparation: Preparation) {
    this.#input = input
    this.#preparation = preparation
    this.warm = preparation.warm && !input.options.newProcessPerRun
    this.latest = new SweepPass({ ...input, warm: this.warm })
  }

  async run(): Promise<void> {
    for (let restarts = 0; restarts < MOST_RESTARTS; restarts++) {
      if (await this.#runWithReviews()) return
      this.latest = new SweepPass({ ...this.#input, warm: this.warm })
    }
    await this.latest.run()
  }

  /** A new difference is reviewed soon, so that a clock in the output costs a few runs and not the whole pass. */
  async #runWithReviews(): Promise<boolean> {
    const pass = this.latest
    while (!pass.isFinished) {
      const [reviewed, at] = [pass.symptoms.differences.length, realTimers.now()]
      await pass.run(() => realTimers.now() - at > REVIEW_AFTER_MS && pass.symptoms.differences.length > reviewed)
      if (!(await this.#stillHolds())) return false
    }
    return true
  }

  async #stillHolds(): Promise<boolean> {
    if (!this.warm || !(await isSpoiled(this.#input.runner, this.#preparation))) return !(await this.#variesMore())
    this.warm = false
    return false
  }

  /** Whether a fault-free run made now shows that more varies than was known, as a time of day does. */
  async #variesMore(): Promise<boolean> {
    const { runner } = this.#input
    const { differences } = this.latest.symptoms
    if (differences.length === 0) return false
    const { noise } = runner
    const restsOnAgreement = ({ checked, finding }: Example): boolean =>
      checked.optInKinds.includes(finding.kind) && (noise.agreements.size > 0 || noise.stdout || noise.result)
    const runs = differences.some(restsOnAgreement) ? RUNS_FOR_AGREEMENT : 1
    for (let run = 0; run < runs; run++) await runner.learnWhatVaries({ warm: this.warm })
    for (const { checked, finding } of differences) {
      const { findings } = await runner.check(checked.run, checked.rules)
      const isSame = ({ kind, path, severity }: Finding): boolean =>
        kind === finding.kind && path === finding.path && severity === finding.severity
      if (!findings.some(isSame)) return true
    }
    return false
  }
}
