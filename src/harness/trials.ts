import { crashedOrHung } from '../checks/evidence.ts'
import { type Judgement, judge } from '../checks/judge.ts'
import { Variance } from '../checks/variance.ts'
import { createEngine } from '../engines/backends.ts'
import type { Rule } from '../faults/rule.ts'
import type { Backend } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine, RunRequest } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import { contentKey, type KeptContent } from '../sandbox/tree-changes.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { borrowLocations } from './borrow-locations.ts'
import { shortened } from './presentation.ts'

export type RunOptions = Pick<RunRequest, 'warm' | 'locateAll' | 'traceLimit'>

/** A run with its rules and what the checks made of it. */
export interface Trial extends Judgement {
  rules: readonly Rule[]
  run: Run
}

/** For a run whose every call is wanted, not only those around its faults. */
export const WHOLE_TRACE: RunOptions = { traceLimit: 2_000_000 }

const MOST_VERDICTS_KEPT = 1000

/** Runs one scenario's workload with any rules, and judges each run against the fault-free one. */
export class Trials {
  readonly scenario: Scenario
  readonly backend: Backend
  readonly start: StartTree
  readonly variance: Variance
  /** Set by `record`. */
  faultFree: Run | undefined
  readonly #engine: Engine
  readonly #keep: KeptContent
  /** What `checks.verify` said of each tree and outcome. */
  readonly #verifyFailures = new Map<string, Promise<string | null>>()
  #interposed: Promise<Engine> | undefined

  constructor(scenario: Scenario, backend: Backend, engine: Engine) {
    this.scenario = scenario
    this.backend = backend
    this.start = new StartTree(scenario.config.tree)
    this.variance = new Variance(this.start)
    this.#engine = engine
    const wholes = [...(scenario.expect.files?.values() ?? [])].flatMap(({ prefixOf }) => prefixOf ?? [])
    this.#keep = scenario.checks.verify ? 'all' : wholes
  }

  /** A run without the scenario's faults and limits. */
  async runFaultFree(options: RunOptions = {}): Promise<Run> {
    const run = await this.#engine.run({ ...this.#request([], options), limits: {} })
    if (run.failedToLoad)
      throw new CannotRun('workload', `the module failed to load: ${shortened(run.error?.message ?? '', run)}`)
    return run
  }

  async record(options?: RunOptions): Promise<Run> {
    this.faultFree = await this.runFaultFree(options)
    return this.faultFree
  }

  /** Makes one more fault-free run in a fresh process, to see what varies by itself. */
  async relearn(options?: RunOptions): Promise<void> {
    const again = await this.runFaultFree(options)
    if (this.faultFree && again.outcome === this.faultFree.outcome) this.variance.learn(this.faultFree, again)
  }

  async attempt(rules: readonly Rule[], options: RunOptions = {}): Promise<Trial> {
    const run = await this.#engine.run(this.#request(rules, options))
    const trial = await this.judge(run, rules)
    const isTraced = this.backend === 'strace' || this.backend === 'ptrace'
    const hasCause = trial.findings.some(({ kind }) => kind !== 'unfired-fault')
    if (!isTraced || !hasCause || this.scenario.config.workload.type !== 'module') return trial
    this.#interposed ??= createEngine('real', this.scenario.config)
    const twin = await (await this.#interposed).run(this.#request(rules, {})).catch(() => undefined)
    if (twin) borrowLocations(run, twin)
    return this.judge(run, rules)
  }

  async judge(run: Run, rules: readonly Rule[]): Promise<Trial> {
    const { faultFree, start, variance, scenario } = this
    const verifyFailure = await this.#verify(run)
    const { checks: settings, config } = scenario
    const judgement = judge({
      run,
      faultFree,
      start,
      variance,
      rules,
      settings,
      verifyFailure,
      workload: config.workload.type,
    })
    for (const finding of judgement.findings) {
      finding.message = shortened(finding.message, run)
      if (finding.location) finding.location = shortened(finding.location, run)
    }
    return { ...judgement, run, rules }
  }

  async close(): Promise<void> {
    await Promise.all([this.#engine.close(), this.#interposed?.then((engine) => engine.close())])
  }

  #request(faults: readonly Rule[], options: RunOptions): RunRequest {
    return { faults, limits: this.scenario.limits, seed: this.scenario.config.tree.seed, keep: this.#keep, ...options }
  }

  #verify(run: Run): Promise<string | null> | undefined {
    const { checks, config } = this.scenario
    const { changes, outcome } = run
    if (!checks.verify || !changes || crashedOrHung(run) || checks.ignore.includes('verify-failed')) return undefined
    const verifyConfig = { ...config, workload: checks.verify }
    const entries = [...changes].map(([path, entry]) => [
      path,
      contentKey(entry ?? undefined),
      Reflect.get(entry ?? {}, 'mode'),
    ])
    const key = JSON.stringify([outcome, entries.sort()])
    const verifyFailure =
      this.#verifyFailures.get(key) ??
      import('../engines/verify.ts').then(({ verifyTree }) => verifyTree(verifyConfig, this.start, changes, outcome))
    if (this.#verifyFailures.size < MOST_VERDICTS_KEPT) this.#verifyFailures.set(key, verifyFailure)
    return verifyFailure
  }
}
