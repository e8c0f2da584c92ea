import { availableParallelism } from 'node:os'
import { couldHappen } from '../faults/in-practice.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { crashedOrHung } from '../judge/evidence.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { CheckedRun } from '../judge/judge.ts'
import type { CheckSettings } from '../judge/settings.ts'
import { canFail, isAgainstWorkload } from '../judge/severity.ts'
import type { SweepCell, SweepCounts, SweepRow } from '../judge/verdict.ts'
import { pathsOf } from '../noise/noise.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Run } from '../run/run.ts'
import { shortenPaths, shownCalls } from '../run/shorten-paths.ts'
import type { SweepSettings } from '../scenario/scenario.ts'
import { CallIndex } from './call-index.ts'
import { errorPathOf } from './error-path.ts'
import { excerptOf } from './excerpt.ts'
import type { PlannedFault } from './faults-for.ts'
import { inParallel } from './in-parallel.ts'
import { type HarnessOptions, inShard } from './options.ts'
import { type Plan, type PlannedCall, planCalls } from './plan.ts'
import { replayScenario } from './replay-file.ts'
import { type Runner, WHOLE_TRACE } from './runner.ts'
import { Symptoms } from './symptoms.ts'

export function jobsFor({ scenario }: Runner, { jobs = availableParallelism() }: HarnessOptions): number {
  // Runs of one function share its variables, so they take turns.
  return scenario.config.workload.type === 'function' ? 1 : jobs
}

export interface PassInput {
  runner: Runner
  settings: SweepSettings
  options: HarnessOptions
  /** The run whose calls are to be failed. */
  recordedRun: CheckedRun
  /** Whether runs may share a process. */
  warm: boolean
}

/** One run of the sweep. */
interface PlannedRun {
  fault: PlannedFault
  /** Its place in the plan. A second fault has that of the first. */
  order: number
  /** At depth 2, the run of the first fault, on whose error path this one comes. */
  after?: CheckedRun
}

interface QueuedFault extends PlannedRun {
  planned: PlannedCall
  column: number
}

/** One pass over every planned fault. */
export class SweepPass {
  readonly counts: SweepCounts
  readonly symptoms = new Symptoms()
  readonly unchecked = new Set<FindingKind>()
  readonly notes: Record<string, string> = {}
  readonly #input: PassInput
  readonly #callIndex: CallIndex
  readonly #usualPaths: Set<string>
  readonly #cells = new Map<PlannedCall, SweepCell[]>()
  /** This shard's faults, and how many of them have been begun. */
  readonly #queue: QueuedFault[]
  #begun = 0
  #total: number

  constructor(input: PassInput) {
    const { runner, recordedRun } = input
    this.#input = input
    this.#callIndex = new CallIndex(recordedRun.run.trace, runner.noise.names)
    this.#usualPaths = new Set(pathsOf(recordedRun.run))
    const { planned, calls, sampledOut } = this.#plan(recordedRun.run.trace, this.#callIndex)
    this.#queue = planned
      .flatMap((call) => call.faults.map((fault, column) => ({ planned: call, fault, column })))
      .map((queued, order) => ({ ...queued, order }))
      .filter(({ order }) => inShard(order, input.options.shard))
    this.#total = this.#queue.length
    this.counts = { calls, runs: 0, sampledOut, unsupported: 0, unfired: 0 }
    this.symptoms.add(recordedRun, recordedRun.findings, -1)
  }

  /** In the order of the recorded run. */
  get map(): SweepRow[] {
    const rows = [...this.#cells].sort(([a], [b]) => a.call.seq - b.call.seq)
    return rows.map(([{ call, address }, cells]) => ({
      op: address.op,
      path: address.glob,
      nth: address.nth,
      location: this.#locationOf(call),
      cells: cells.filter(Boolean),
    }))
  }

  get isFinished(): boolean {
    return this.#begun === this.#queue.length
  }

  /** Goes on from where it last paused. */
  async run(pauses = (): boolean => false): Promise<void> {
    const { runner, settings, options } = this.#input
    await inParallel(this.#upTo(pauses), jobsFor(runner, options), async ({ planned, fault, column, order }) => {
      const { cell, checked } = await this.#tryFault({ fault, order })
      const cells = this.#cells.get(planned) ?? []
      this.#cells.set(planned, cells)
      cells[column] = cell
      if (!checked || settings.depth !== 2) return
      for (const second of await this.#planErrorPath(checked)) {
        const { status, kinds = [] } = (await this.#tryFault({ fault: second, order, after: checked })).cell
        if (status === 'mishandled') cell.deeperKinds = [...new Set([...(cell.deeperKinds ?? []), ...kinds])]
      }
    })
  }

  *#upTo(pauses: () => boolean): Generator<QueuedFault> {
    while (!this.isFinished && !pauses()) yield this.#queue[this.#begun++] as QueuedFault
  }

  #locationOf({ context }: TraceRecord): string | undefined {
    const { runner, recordedRun } = this.#input
    const place = runner.places.innermost(context?.stack)
    return place && shortenPaths(place.frame.location, recordedRun.run)
  }

  #plan(calls: readonly TraceRecord[], callIndex: CallIndex): Plan {
    const { runner, settings } = this.#input
    return planCalls(calls, callIndex, { ...settings, seed: runner.scenario.config.tree.seed })
  }

  /** Makes a run and counts it. `checked` is given only if the fault fired. */
  async #tryFault(planned: PlannedRun): Promise<{ cell: SweepCell; checked?: CheckedRun }> {
    const { fault, order } = planned
    const checked = await this.#runIfSupported(planned)
    const fired = checked && hasFired(planned, checked) ? checked : undefined
    this.counts[checked ? 'runs' : 'unsupported']++
    if (checked && !fired) this.counts.unfired++
    const findings = fired ? this.#newFindings(planned, fired) : []
    if (fired) this.symptoms.add(fired, findings, order)
    this.#input.options.onProgress?.({
      done: this.counts.runs + this.counts.unsupported,
      total: this.#total,
      findings: this.symptoms.size,
    })
    if (!fired) return { cell: { fault: fault.label, status: checked ? 'unfired' : 'unsupported' } }
    for (const kind of fired.unchecked) this.unchecked.add(kind)
    for (const [topic, note] of Object.entries(fired.run.notes ?? {})) this.notes[topic] ??= note
    return { checked: fired, cell: this.#cellOf(fault, fired, findings) }
  }

  /** A kind that shows without the planned fault is not held against it. */
  #newFindings({ after }: PlannedRun, { findings }: CheckedRun): Finding[] {
    const known = [...this.#input.recordedRun.findings, ...(after?.findings ?? [])]
    const isKnown = ({ kind, severity, origin, id }: Finding): boolean =>
      known.some((old) =>
        kind === 'outside-write'
          ? old.id === id
          : old.kind === kind && old.severity === severity && old.origin === origin,
      )
    return findings.filter((finding) => finding.kind !== 'unfired-fault' && !isKnown(finding))
  }

  /** Undefined if the backend cannot make these faults. */
  async #runIfSupported(planned: PlannedRun): Promise<CheckedRun | undefined> {
    const { runner, settings, warm } = this.#input
    const { fault, after } = planned
    const rules = [...(after?.rules ?? []), ...fault.rules]
    const options = settings.depth === 2 && !after ? { ...WHOLE_TRACE, locateAll: true } : {}
    try {
      const checked = await runner.runWith(rules, {
        ...options,
        warm,
        spares: warm ? this.symptoms.freshRunsNeeded : 1,
      })
      // Something that an earlier run left in the process may have changed this one's calls.
      return checked.run.wasWarm && !hasFired(planned, checked) ? await runner.runWith(rules, options) : checked
    } catch (error) {
      // Elsewhere it means I/O that was not seen, which no sweep may pass over.
      if (!(error instanceof CannotRun) || error.dueTo !== 'backend' || !runner.can.seesAllIo) throw error
      this.notes[error.generalMessage] =
        `unsupported: ${error.generalMessage}; use the backend ${error.otherBackends.join(' or ')}`
      return undefined
    }
  }

  #cellOf({ label }: PlannedFault, checked: CheckedRun, findings: Finding[]): SweepCell {
    const { runner, options } = this.#input
    const { run, rules } = checked
    const fired = rules.filter((_, index) => run.fired?.[index])
    return {
      fault: label,
      status: statusOf(run, findings, runner.scenario.checks),
      ...(findings.length > 0 && { kinds: [...new Set(findings.map(({ kind }) => kind))] }),
      ...(options.detailedMap && {
        excerpt: shownCalls(excerptOf(run), run),
        replayScenario: replayScenario(runner, { title: label, rules: fired, run, optInKinds: checked.optInKinds }),
      }),
    }
  }

  /** The second faults, for each call of the error path of `first`. They are added to the counts. */
  async #planErrorPath(first: CheckedRun): Promise<PlannedFault[]> {
    const { runner } = this.#input
    const { names } = runner.noise
    const { run, rules } = first
    if (crashedOrHung(run)) return []
    if (pathsOf(run).some((path) => !this.#usualPaths.has(path) && !names.varies(path))) {
      runner.learnNames(pathsOf(run), pathsOf((await runner.runWith(rules, WHOLE_TRACE)).run))
    }
    const own = new CallIndex(run.trace, runner.noise.names)
    const { planned, sampledOut } = this.#plan(errorPathOf(run, { own, recorded: this.#callIndex }), own)
    const faults = planned.flatMap((call) => call.faults)
    this.counts.sampledOut += sampledOut
    this.#total += faults.length
    return faults
  }
}

function statusOf({ outcome }: Run, findings: Finding[], checks: CheckSettings): SweepCell['status'] {
  if (findings.some((finding) => canFail(finding, checks))) return 'mishandled'
  if (findings.length > 0) return findings.some(isAgainstWorkload) ? 'warning' : 'runtime'
  return outcome === 'success' ? 'survived' : 'reported'
}

/** The planned fault's rules come after those of the first fault. */
function hasFired({ after }: PlannedRun, { run }: CheckedRun): boolean {
  // With another order of calls, a rule may land on one that cannot fail in that way.
  return Boolean(run.fired?.[after?.rules.length ?? 0]) && run.faultedCalls.every(couldHappen)
}
