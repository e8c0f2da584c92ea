import { availableParallelism } from 'node:os'
import type { CheckedRun } from '../../checks/check-run.ts'
import { crashedOrHung } from '../../checks/evidence.ts'
import type { Finding, FindingKind } from '../../checks/finding.ts'
import { pathsOf } from '../../checks/variance.ts'
import type { Rule } from '../../faults/rule.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import type { SweepSettings } from '../../scenario/scenario.ts'
import { CallIndex } from '../call-index.ts'
import { excerptOf } from '../excerpt.ts'
import { inParallel } from '../in-parallel.ts'
import { type HarnessOptions, inShard } from '../options.ts'
import { replayScenario } from '../replay-file.ts'
import { type Runner, WHOLE_TRACE } from '../runner.ts'
import { shortenLocations, shortenPaths } from '../shorten-paths.ts'
import type { SweepCell, SweepCounts, SweepRow } from '../verdict.ts'
import { Causes } from './causes.ts'
import type { PlannedFault } from './faults-for.ts'
import { type PlannedCall, planCalls } from './plan.ts'
import type { Preparation } from './prepare.ts'

const MOST_NOTES = 5

export function jobsFor({ scenario }: Runner, { jobs = availableParallelism() }: HarnessOptions): number {
  // Runs of one function share its variables, so they take turns.
  return scenario.config.workload.type === 'function' ? 1 : jobs
}

/** One pass over every planned fault. */
export class SweepPass {
  readonly counts: SweepCounts
  readonly causes = new Causes()
  readonly unchecked = new Set<FindingKind>()
  readonly notes = new Set<string>()
  readonly #runner: Runner
  readonly #settings: SweepSettings
  readonly #options: HarnessOptions
  readonly #preparation: Preparation
  readonly #callIndex: CallIndex
  readonly #usualPaths: Set<string>
  readonly #cells = new Map<PlannedCall, SweepCell[]>()
  readonly #planned: PlannedCall[]
  #total = 0

  /** `recordedRun` is the run whose calls are to be failed. */
  constructor(
    runner: Runner,
    settings: SweepSettings,
    options: HarnessOptions,
    preparation: Preparation,
    recordedRun: CheckedRun,
  ) {
    this.#runner = runner
    this.#settings = settings
    this.#options = options
    this.#preparation = preparation
    this.#callIndex = new CallIndex(recordedRun.run.trace, runner.variance.names)
    this.#usualPaths = new Set(pathsOf(recordedRun.run))
    const { planned, calls, sampledOut } = planCalls(
      recordedRun.run.trace,
      this.#callIndex,
      settings,
      runner.scenario.config.tree.seed,
    )
    this.#planned = planned
    this.counts = { calls, runs: 0, sampledOut, unsupported: 0, unfired: 0 }
    this.causes.add(recordedRun, recordedRun.findings, -1)
  }

  /** In the order of the fault-free run. */
  get map(): SweepRow[] {
    const { run } = this.#preparation.recorded
    const rows = [...this.#cells].sort(([a], [b]) => a.call.seq - b.call.seq)
    return rows.map(([{ call, address }, cells]) => ({
      op: address.op,
      path: address.glob,
      nth: address.nth,
      location: call.location && shortenPaths(call.location, run),
      cells: cells.filter(Boolean),
    }))
  }

  async run(known: readonly Finding[]): Promise<void> {
    const all = this.#planned.flatMap((planned) => planned.faults.map((fault, column) => ({ planned, fault, column })))
    const mine = [...all.entries()].filter(([order]) => inShard(order, this.#options.shard))
    this.#total = mine.length
    await inParallel(mine, jobsFor(this.#runner, this.#options), async ([order, { planned, fault, column }]) => {
      const { cell, checked } = await this.#try(fault, [], known, order)
      const cells = this.#cells.get(planned) ?? []
      this.#cells.set(planned, cells)
      cells[column] = cell
      if (checked && this.#settings.depth === 2)
        await this.#goDeeper(checked, cell, [...known, ...checked.findings], order)
    })
  }

  /** Runs a fault on top of `earlier` rules. Findings of a `known` kind are not held against it. */
  async #try(
    fault: PlannedFault,
    earlier: readonly Rule[],
    known: readonly Finding[],
    order: number,
  ): Promise<{ cell: SweepCell; checked?: CheckedRun }> {
    const rules = [...earlier, ...fault.rules]
    const checked = await this.#attempt(rules, earlier.length)
    const hasFired = Boolean(checked?.run.fired?.[earlier.length])
    this.counts[checked ? 'runs' : 'unsupported']++
    if (checked && !hasFired) this.counts.unfired++
    const isNew = ({ kind }: Finding): boolean => kind !== 'unfired-fault' && !known.some((old) => old.kind === kind)
    const findings = checked && hasFired ? checked.findings.filter(isNew) : []
    if (checked) this.causes.add(checked, findings, order)
    this.#options.onProgress?.({
      done: this.counts.runs + this.counts.unsupported,
      total: this.#total,
      findings: this.causes.size,
    })
    if (!checked || !hasFired) return { cell: { fault: fault.label, status: checked ? 'unfired' : 'unsupported' } }
    for (const kind of checked.unchecked) this.unchecked.add(kind)
    for (const note of checked.run.notes ?? []) this.#note(note)
    return { checked, cell: this.#cellOf(fault, checked, findings) }
  }

  /** Undefined if the backend cannot make these faults. */
  async #attempt(rules: Rule[], mustFire: number): Promise<CheckedRun | undefined> {
    const options = this.#settings.depth === 2 && mustFire === 0 ? { ...WHOLE_TRACE, locateAll: true } : {}
    try {
      const checked = await this.#runner.runWith(rules, { ...options, warm: this.#preparation.warm })
      // Something that an earlier run left in the process may have changed this one's calls.
      return checked.run.wasWarm && !checked.run.fired?.[mustFire]
        ? await this.#runner.runWith(rules, options)
        : checked
    } catch (error) {
      if (!(error instanceof CannotRun) || error.dueTo !== 'backend') throw error
      this.#note(`unsupported: ${error.generalMessage}; use the backend ${error.otherBackends}`)
      return undefined
    }
  }

  #note(note: string): void {
    if (this.notes.size < MOST_NOTES) this.notes.add(note)
  }

  #cellOf({ label }: PlannedFault, { run, rules }: CheckedRun, findings: Finding[]): SweepCell {
    const own = findings.filter(({ origin }) => origin === 'workload')
    const clean = run.outcome === 'success' ? 'survived' : 'reported'
    const fired = rules.filter((_, index) => run.fired?.[index])
    return {
      fault: label,
      status: own.length > 0 ? 'mishandled' : findings.length > 0 ? 'runtime' : clean,
      ...(findings.length > 0 && { kinds: [...new Set(findings.map(({ kind }) => kind))] }),
      ...(this.#options.detailedMap && {
        excerpt: shortenLocations(excerptOf(run), run),
        replayScenario: replayScenario(this.#runner, label, fired),
      }),
    }
  }

  /** Fails each call that the error path makes after the first fault. */
  async #goDeeper(first: CheckedRun, cell: SweepCell, known: readonly Finding[], order: number): Promise<void> {
    const { variance, scenario } = this.#runner
    const { run, rules } = first
    if (crashedOrHung(run)) return
    if (pathsOf(run).some((path) => !this.#usualPaths.has(path) && !variance.names.varies(path))) {
      variance.names.learn(pathsOf(run), pathsOf((await this.#runner.runWith(rules, WHOLE_TRACE)).run))
    }
    const callIndex = new CallIndex(run.trace, variance.names)
    const { planned, sampledOut } = planCalls(
      this.#errorPath(first, callIndex),
      callIndex,
      this.#settings,
      scenario.config.tree.seed,
    )
    const faults = planned.flatMap((call) => call.faults)
    this.counts.sampledOut += sampledOut
    this.#total += faults.length
    for (const fault of faults) {
      const deeper = await this.#try(fault, rules, known, order)
      if (deeper.cell.status !== 'mishandled') continue
      cell.deeperKinds = [...new Set([...(cell.deeperKinds ?? []), ...(deeper.cell.kinds ?? [])])]
    }
  }

  /** After an error, every later call. After a recovery, the retry and the calls that the fault-free run lacks. */
  #errorPath({ run }: CheckedRun, callIndex: CallIndex): TraceRecord[] {
    const [faulted] = run.faultedCalls
    const later = run.trace.filter(({ seq, fault }) => faulted && seq > faulted.seq && !fault)
    if (run.outcome !== 'success') return later
    const retry = later.find(({ path }) => path === faulted?.path)
    const isExtra = (call: TraceRecord): boolean => {
      const { op, glob, nth } = callIndex.addressOf(call)
      return nth > this.#callIndex.seqsOf(op, glob).length
    }
    return later.filter((call) => call === retry || isExtra(call))
  }
}
