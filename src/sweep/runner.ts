import { backendsWith, capabilitiesOf, createEngine } from '../backends/backends.ts'
import type { Rule } from '../faults/rule.ts'
import { crashedOrHung, type Evidence } from '../judge/evidence.ts'
import { type CheckedRun, checkRun } from '../judge/judge.ts'
import { copyLocations } from '../locate/copy-locations.ts'
import { placeFindings } from '../locate/locate-findings.ts'
import { Places } from '../locate/locator.ts'
import { pastSystemFrames } from '../locate/native-frames.ts'
import { pathShapes } from '../locate/path-shapes.ts'
import { learnNoise, type Noise, noNoise } from '../noise/noise.ts'
import type { Backend, Capabilities } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine, RunRequest } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import { shortenPaths } from '../run/shorten-paths.ts'
import { digestOf } from '../sandbox/file-content.ts'
import type { KeptContent } from '../sandbox/kept-content.ts'
import { KeptCopies } from '../sandbox/kept-copies.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import { asFileSpecs, contentKey } from '../sandbox/tree-changes.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { Inspector } from './inspector.ts'
import { NextRuns } from './next-run.ts'

export type RequestOptions = Pick<
  RunRequest,
  'warm' | 'spares' | 'locateAll' | 'traceLimit' | 'nativeStacks' | 'keepsCheckpoints' | 'recordsTo'
>

/** For a run whose every call is wanted, not only those around its faults. */
export const WHOLE_TRACE: RequestOptions = { traceLimit: 2_000_000 }

/** Runs one scenario's workload with any rules, and checks each run against the fault-free one. */
export class Runner {
  readonly scenario: Scenario
  readonly backend: Backend
  readonly can: Capabilities
  readonly start: StartTree
  noise: Noise
  /** Set by `recordFaultFree`. */
  faultFree: Run | undefined
  readonly inspector: Inspector | undefined
  readonly places = new Places()
  readonly #engine: Engine
  /** The files that an expectation needs whole. */
  readonly #wholes: string[]
  /** What `checks.verify` said of each tree and outcome. */
  readonly #verifyFailures = new Map<string, Promise<string | null>>()
  readonly #copies = new KeptCopies()
  readonly #nextRuns = new NextRuns(
    ({ faults, ...request }) =>
      this.#engine.run({ ...this.#request(faults ?? [], {}), ...(!faults && { limits: {} }), ...request }),
    this.#copies,
    (first, second) => this.learnNames(first, second),
  )
  #interposed: Promise<Engine> | undefined

  constructor(scenario: Scenario, backend: Backend, engine: Engine) {
    this.scenario = scenario
    this.backend = backend
    this.can = capabilitiesOf(backend)
    this.start = new StartTree(scenario.config.tree)
    this.noise = noNoise(this.start)
    this.inspector = scenario.inspect && new Inspector(scenario.config, scenario.inspect)
    this.#engine = engine
    const expected = scenario.sweep ? [] : [...(scenario.expect.files?.values() ?? [])]
    this.#wholes = expected.flatMap(({ prefixOf }) => prefixOf ?? [])
  }

  /** Whether a run can be asked for `nativeStacks`. */
  get hasNativeStacks(): boolean {
    return this.can.nativeStacks === true && this.scenario.config.workload.type === 'command'
  }

  /** A run without the scenario's faults and limits. */
  async runFaultFree(options: RequestOptions = {}): Promise<Run> {
    const run = await this.#engine.run({ ...this.#request([], options), limits: {} })
    if (run.failedToLoad)
      throw new CannotRun('workload', `the module failed to load: ${shortenPaths(run.error?.message ?? '', run)}`)
    return run
  }

  async recordFaultFree(options?: RequestOptions): Promise<Run> {
    const { inspector } = this
    const run = await this.runFaultFree({ ...options, keepsCheckpoints: inspector !== undefined })
    this.faultFree = run
    if (run.outcome === 'success' && run.changes)
      await inspector?.learnUsual([...(run.checkpointTrees ?? []), run.changes], inspector.asker)
    return run
  }

  /** Makes one more fault-free run, to see what varies by itself. */
  async learnWhatVaries(options?: RequestOptions): Promise<void> {
    const again = await this.runFaultFree(options)
    await this.learnFrom(again)
  }

  learnNames(first: string[], second: string[]): void {
    this.noise = { ...this.noise, names: this.noise.names.learn(first, second) }
  }

  async learnFrom(again: Run): Promise<void> {
    if (again.outcome !== this.faultFree?.outcome) return
    this.noise = learnNoise(this.noise, this.start, [this.faultFree, again])
    if (!this.scenario.sweep?.halt) await this.inspector?.checkAgrees(again)
    this.#release(again)
  }

  async runWith(rules: readonly Rule[], options: RequestOptions = {}): Promise<CheckedRun> {
    const run = await this.#engine.run(this.#request(rules, options))
    const checked = await this.check(run, rules)
    // Every run may have the same outside write, so only one without faults is worth a twin.
    const needsLocation = checked.findings.some(({ kind }) =>
      kind === 'outside-write' ? rules.length === 0 : kind !== 'unfired-fault',
    )
    if (this.can.sourceLines || !needsLocation || this.scenario.config.workload.type !== 'module') return checked
    this.#interposed ??= createEngine(backendsWith('sourceLines', 'usesDisk')[0] as Backend, this.scenario.config)
    const twin = await (await this.#interposed).run(this.#request(rules, {})).catch(() => undefined)
    if (twin) copyLocations(run, twin)
    return this.check(run, rules)
  }

  async check(run: Run, rules: readonly Rule[]): Promise<CheckedRun> {
    const { faultFree, start, noise, scenario, inspector } = this
    const verifyFailure = await this.#verify(run)
    const { checks: settings, config, sweep } = scenario
    this.#locateCalls(run)
    const evidence: Evidence = {
      run,
      faultFree,
      start,
      noise,
      rules,
      settings,
      verifyFailure,
      workload: config.workload.type,
      isSweep: sweep !== undefined,
      inspection: inspector?.usual.length
        ? { answer: await inspector.answerOn(run.changes), usual: inspector.usual }
        : undefined,
      askedErrors: sweep?.errors,
    }
    let checked = checkRun(evidence)
    if (sweep && checked.asksForNextRun && run.faultedCalls.length > 0)
      checked = checkRun({ ...evidence, nextRun: await this.#nextRuns.after(evidence), noise: this.noise })
    await this.#place(checked)
    this.#release(run)
    return checked
  }

  async close(): Promise<void> {
    await Promise.all([
      this.#engine.close(),
      this.inspector?.close(),
      this.#interposed?.then((engine) => engine.close()),
    ])
    this.#copies.remove()
  }

  /** What a run's large files were needed for is remembered by now, and a sweep would fill the disk with them. */
  #release(run: Run): void {
    if (run !== this.faultFree) this.#copies.release(run.changes, this.#wholes)
  }

  #request(faults: readonly Rule[], options: RequestOptions): RunRequest {
    const { checks, limits, config, sweep } = this.scenario
    // Content that varies is compared by its words. A sweep knows of any before its many runs begin.
    const smallOnes = !sweep || faults.length === 0 || this.noise.agreements.size > 0
    const paths = !sweep?.halt && (checks.verify || this.inspector) ? 'all' : this.#wholes
    const keep: KeptContent = { ...this.#copies.of(paths), smallOnes }
    return { faults, limits, seed: config.tree.seed, keep, ...options }
  }

  /** Moves the locations of the calls that a story marks past wrappers. */
  #locateCalls({ faultedCalls, descriptors }: Run): void {
    const isCommand = this.scenario.config.workload.type === 'command'
    for (const call of [...faultedCalls, ...(descriptors?.stale ?? [])]) {
      const stack = call.context?.stack ?? []
      const frame = isCommand ? pastSystemFrames(stack) : this.places.innermost(stack)?.frame
      if (frame) call.location = frame.location
    }
  }

  async #place(checked: CheckedRun): Promise<void> {
    const { faultFree, noise, scenario, places } = this
    let shapes: ReturnType<typeof pathShapes> | undefined
    const shapeOf = (file: string): string => {
      shapes ??= pathShapes(faultFree?.trace ?? [], noise.names)
      return shapes(file)
    }
    await placeFindings(checked, { places, shapeOf, isCommand: scenario.config.workload.type === 'command' })
  }

  #verify(run: Run): Promise<string | null> | undefined {
    const { checks, config } = this.scenario
    const { changes, outcome } = run
    if (!checks.verify || !changes || crashedOrHung(run) || checks.ignore.includes('verify-failed')) return undefined
    const verifyConfig = { ...config, workload: checks.verify, faultsStdout: false }
    const entries = [...changes].map(([path, entry]) => [
      path,
      contentKey(entry ?? undefined),
      Reflect.get(entry ?? {}, 'mode'),
    ])
    const key = digestOf(Buffer.from(JSON.stringify([outcome, entries.sort()])))
    const files = asFileSpecs(
      new Map([...changes].map(([path, entry]) => [path, entry?.type === 'special' ? null : entry])),
    )
    const verifyFailure =
      this.#verifyFailures.get(key) ??
      (files &&
        import('../backends/verify.ts').then(({ verifyTree }) =>
          verifyTree(verifyConfig, this.start.with(files), outcome),
        ))
    if (verifyFailure) this.#verifyFailures.set(key, verifyFailure)
    return verifyFailure
  }
}
