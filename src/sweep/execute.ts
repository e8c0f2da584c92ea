// Stage 3 runs the steps of a trial. Nothing else in a sweep starts a workload.

import { randomUUID } from 'node:crypto'
import path from 'node:path'
import { realFs } from '../fs/real-fs.ts'
import { FileStore } from '../halts/recording/file-store.ts'
import type { Reference } from '../judge/reference.ts'
import type { Results, SkippedStep, Step, StepRequest, StepResult, Trial } from '../judge/trial.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { type RunRequest, WHOLE_TRACE_LIMIT } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import { KeptCopies } from '../sandbox/kept-copies.ts'
import { createScratch, type Scratch } from '../sandbox/scratch.ts'
import { asFileSpecs, hasAllBytes, type TreeChanges } from '../sandbox/tree-changes.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { EarlierRuns } from './earlier-runs.ts'
import type { Engines } from './engines.ts'
import { Guards } from './guards.ts'
import { cacheKeyOf, forCache, hasLeftover, treeToStartFrom } from './step-trees.ts'

export interface StepOptions extends Omit<Partial<RunRequest>, 'faults' | 'limits' | 'seed' | 'files'> {
  /** Executes the step again, even if its result is cached. */
  fresh?: boolean
  /** Bypasses the cache, which keeps only part of a result. */
  uncached?: boolean
  /** Executes the step on a backend that knows source lines, instead of the scenario's backend. */
  withSourceLines?: boolean
}

export const WHOLE_TRACE: StepOptions = { traceLimit: WHOLE_TRACE_LIMIT }

/** A recorded run logs the bytes that it writes here. Closing the executor removes any log that still exists. */
export interface ByteLog {
  file: string
  store: FileStore
  remove(): void
}

type StepOutput = Omit<StepResult, keyof StepRequest>

/** Executes the steps of one scenario, any number at once. */
export class Executor {
  /** The first failure of the machine is kept here, since a caller may ignore the error of a step. */
  machineFailure: CannotRun | undefined
  readonly guards: Guards
  readonly #scenario: Scenario
  readonly #engines: Engines
  /** Results are cached by the step and by the tree that it starts from. */
  readonly #cache = new Map<string, Promise<StepOutput | undefined>>()
  readonly #earlier = new EarlierRuns()
  readonly #copies = new KeptCopies()
  /** An expectation needs the complete contents of these files. */
  readonly #wholes: string[]
  #scratch: Scratch | undefined
  readonly #logs = new Set<ByteLog>()

  constructor(scenario: Scenario, engines: Engines) {
    this.guards = new Guards(scenario.guard)
    this.#scenario = scenario
    this.#engines = engines
    const expected = scenario.sweep ? [] : [...(scenario.expect.files ?? [])]
    this.#wholes = expected.flatMap(([file, { prefixOf = [], contains }]) => [prefixOf, contains ? file : []].flat())
  }

  /** Executes the steps in order. `fresh` applies to all steps, and the other options apply only to the first. */
  async execute(reference: Reference, { steps: [first, ...rest] }: Trial, options: StepOptions = {}): Promise<Results> {
    // The starting tree is always available, so the first step is never skipped.
    const results = [await this.executeStep(reference, { step: first }, options)]
    for (const step of rest) {
      const after = results.at(-1)
      if (after?.run) results.push(await this.executeStep(reference, { step, after }, { fresh: options.fresh }))
    }
    return results as unknown as Results
  }

  async executeStep(
    reference: Reference,
    request: StepRequest,
    options: StepOptions = {},
  ): Promise<StepResult | SkippedStep> {
    const { step, after } = request
    const { faultFree } = reference
    const halt = step.disturbance?.halt
    if (halt && faultFree) return { step, run: faultFree.run, from: new Map(), tree: halt.changes() }
    const from = treeToStartFrom(reference, request)
    if (!from) return request
    if (!after && options.traceIsFor === 'verdict') return this.#runUnlessMade(reference, step, options)
    // Other runs from the starting tree must be independent samples, so only a step that follows another is cached.
    if (!after || options.uncached) return { ...request, ...(await this.#run(reference, request, from, options)) }
    const key = cacheKeyOf(reference, request, from)
    const cached = options.fresh ? undefined : this.#cache.get(key)
    const executed =
      cached ??
      this.#follow(reference, { step, after }, from, options).then((result) => result && forCache(step, result))
    if (!this.#cache.has(key)) this.#cache.set(key, executed)
    const result = await executed
    return result ? { ...request, ...result } : request
  }

  newByteLog(): ByteLog {
    const file = path.join(this.#ownFolder(), randomUUID())
    const store = new FileStore(file)
    const remove = (): void => {
      if (!this.#logs.delete(log)) return
      store.close()
      realFs.unlink(file)
    }
    const log = { file, store, remove }
    this.#logs.add(log)
    return log
  }

  /** Removes the copies of a judged run's large files. A sweep would otherwise fill the disk with them. */
  release({ changes }: Run): void {
    this.#copies.release(changes, this.#wholes)
  }

  /** Ends every process, including those of runs in progress. The recorded data stays readable. */
  stop(): Promise<void> {
    return this.guards.changingRun()?.then(() => this.#engines.close()) ?? this.#engines.close()
  }

  async close(): Promise<void> {
    await this.stop()
    this.#copies.remove()
    for (const log of this.#logs) log.remove()
    this.#scratch?.remove()
    this.#scratch = undefined
  }

  #ownFolder(): string {
    this.#scratch ??= createScratch()
    return this.#scratch.folder
  }

  async #runUnlessMade(reference: Reference, step: Step, options: StepOptions): Promise<StepResult> {
    const earlier = this.#earlier.get(step)
    if (earlier) return earlier
    const result = { step, ...(await this.#run(reference, { step }, new Map(), options)) }
    this.#earlier.add(result)
    return result
  }

  async #follow(
    reference: Reference,
    request: Required<StepRequest>,
    from: TreeChanges,
    options: StepOptions,
  ): Promise<StepOutput | undefined> {
    const { step, after } = request
    if (step.workload !== 'run') return this.#runOnKeptBytes(reference, request, from, options)
    // A leftover file may have the pid in its name, so the next step must run in another process.
    const isApart = hasLeftover(reference, after)
    const sharing = { warm: options.warm || after.run.wasWarm, avoidsProcess: isApart ? after.run.process : undefined }
    const result = await this.#runOnKeptBytes(reference, request, from, { ...options, ...sharing }).catch((error) => {
      if (!(error instanceof CannotRun) || !step.disturbance) throw error
      return undefined
    })
    if (result?.run.outcome === 'success' || step.disturbance || after.step.disturbance?.halt) return result
    // A shared process may be the reason for the failure: a lock file may hold its pid, which is still alive, or an
    // earlier run may have corrupted its state. Both steps are then repeated in fresh processes.
    const isSuspect = sharing.avoidsProcess !== undefined || result?.run.wasWarm
    return (isSuspect && (await this.#runAfterRepeat(reference, request, { ...options, warm: false }))) || result
  }

  #runOnKeptBytes(
    reference: Reference,
    request: StepRequest,
    from: TreeChanges,
    options: StepOptions,
  ): Promise<StepOutput | undefined> {
    const { step, after } = request
    if (!after || hasAllBytes(from)) return this.#run(reference, request, from, options)
    return this.#runAfterRepeat(reference, { step, after }, options)
  }

  /** Repeats the previous step, keeping every byte that it leaves, and then executes this step. */
  async #runAfterRepeat(
    reference: Reference,
    { step, after }: Required<StepRequest>,
    options: StepOptions,
  ): Promise<StepOutput | undefined> {
    const { warm, avoidsProcess } = options
    const before = treeToStartFrom(reference, after) as TreeChanges
    const keep = this.#copies.of('all')
    const again = await this.#runOnKeptBytes(reference, after, before, {
      warm,
      avoidsProcess,
      keep,
      spares: warm ? 0 : 1,
    })
    if (!again) return undefined
    const request = { step, after: { ...after, ...again } }
    const from = treeToStartFrom(reference, request)
    const apart = { ...options, avoidsProcess: avoidsProcess && again.run.process }
    try {
      return from && hasAllBytes(from) ? await this.#run(reference, request, from, apart) : undefined
    } finally {
      this.release(again.run)
    }
  }

  async #run(reference: Reference, request: StepRequest, from: TreeChanges, options: StepOptions): Promise<StepOutput> {
    const { fresh, uncached, withSourceLines, ...given } = options
    const faults = request.step.disturbance?.faults
    let held: TreeChanges | undefined
    try {
      held = this.#copies.hold(from)
      const asked: RunRequest = {
        faults: faults ?? [],
        limits: faults ? this.#scenario.limits : {},
        seed: reference.seed,
        separateTmp: this.#scenario.document.sandbox?.separateTmp,
        files: request.after && asFileSpecs(new Map([...from, ...held])),
        ...this.#defaultsFor(reference, request.step, request.after !== undefined),
        ...given,
      }
      const hasFaults = asked.faults.length + Object.keys(asked.limits).length > 0
      const run = await this.guards.run(
        { isWorkload: request.step.workload === 'run', hasFaults },
        () => this.#ownFolder(),
        (guarding) => this.#engines.run(request, withSourceLines, { ...asked, ...guarding }),
      )
      return { run, from, tree: run.changes && (from.size > 0 ? new Map([...from, ...run.changes]) : run.changes) }
    } catch (error) {
      if (CannotRun.from(error).dueTo === 'machine') this.machineFailure ??= CannotRun.from(error)
      throw error
    } finally {
      this.#copies.release(held)
    }
  }

  /** Keeping file contents costs memory and time, so a run keeps only the contents that will be needed. */
  #defaultsFor({ sweep, checks, noise }: Reference, { workload, disturbance }: Step, follows: boolean): StepOptions {
    if (workload === 'setup') return { keep: { ...this.#copies.of('all'), identity: true } }
    if (workload !== 'run') return { warm: true, skipsTree: true, traceIsFor: 'nothing' }
    // Contents that vary are compared word by word, which needs their bytes.
    // A sweep knows before its trials begin whether any contents vary.
    const smallOnes = noise.agreements.size > 0 || (!follows && (!sweep || !disturbance?.faults?.length))
    const isRead = !follows && !sweep?.halt && (checks.verify || this.#scenario.inspect)
    return { keep: { ...this.#copies.of(isRead ? 'all' : this.#wholes), smallOnes } }
  }
}
