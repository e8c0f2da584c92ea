// Tries each fault in a test that reaches its call site, and collects the findings.
import { availableParallelism } from 'node:os'
import type { Finding } from '../../judge/finding.ts'
import type { FindingWithBasis } from '../../judge/judge.ts'
import type { StepResult } from '../../judge/trial.ts'
import type { SweepCounts } from '../../judge/verdict.ts'
import { IN_PACKAGE } from '../../locate/wrappers.ts'
import { groupBy } from '../../run/group-by.ts'
import { briefFailure, shortenPaths } from '../../run/shorten-paths.ts'
import type { TestWorkload } from '../../run/workload.ts'
import { describeTest, type RecordedTest } from '../../suite/protocol.ts'
import type { Assessment } from '../assess.ts'
import { inParallel } from '../in-parallel.ts'
import { runFaultFree } from '../record.ts'
import type { Session } from '../session.ts'
import { Symptoms } from '../symptoms.ts'
import { Confirmations, hasFired } from './confirm-findings.ts'
import { countFaults, planTarget, type Target, type TestTrial, workloadsFor } from './plan-tests.ts'
import { openTestSession, type Suite } from './test-sessions.ts'

/** After its fault, a test may run for `TIMEOUT_FACTOR` times its fault-free duration plus `TIMEOUT_CONSTANT_MS`. */
const TIMEOUT_FACTOR = 3
const TIMEOUT_CONSTANT_MS = 500
const LEAST_FAULT_FREE_MS = 10_000

/** Holds a workload in which a test passes without faults, and the result of that run. */
interface Reference {
  workload: TestWorkload
  faultFree: StepResult
  /** If true, the test also passes in a runner that has already run other tests. */
  warm: boolean
}

/** Moves a finding that points into a package or a test to its call site in the code under test. */
function atOwnLine(finding: FindingWithBasis, { run }: Assessment): FindingWithBasis {
  const { location = '', message, basis } = finding
  const frames = basis.fault?.context?.stack ?? []
  const stack = frames.map((frame) => shortenPaths(frame.location, run))
  const site = stack[frames.findIndex(({ role }) => role === 'source')]
  if (site && frames[stack.indexOf(location)]?.role === 'test') return { ...finding, location: site }
  return site && IN_PACKAGE.test(`/${location}`)
    ? { ...finding, location: site, stack, message: `${message} (in ${location})` }
    : finding
}

export class TestSweep {
  readonly counts: Pick<SweepCounts, 'runs' | 'unfired'> = { runs: 0, unfired: 0 }
  readonly symptoms = new Symptoms()
  /** Maps each call site at which a fault has fired to its findings, by id. */
  readonly sites = new Map<string, Map<string, Pick<Finding, 'severity' | 'unconfirmed'>>>()
  /** Maps each test that passes in the suite but fails alone to its failure message. */
  readonly failingAlone = new Map<RecordedTest, string>()
  /** A project cannot fix Node's own bugs, so their call sites are only listed in a note. */
  readonly sitesWithRuntimeBugs = new Set<string>()
  readonly #suite: Suite
  readonly #tests: readonly RecordedTest[]
  readonly #confirmations = new Confirmations()
  readonly #jobs: number
  #total = 0

  constructor(suite: Suite, tests: readonly RecordedTest[]) {
    this.#suite = suite
    this.#tests = tests
    this.#jobs = suite.options.jobs ?? availableParallelism()
  }

  /** If a target's test does not reach it after all, the target moves on to its next test in another round. */
  async run(targets: readonly Target[]): Promise<void> {
    this.#total = targets.reduce((sum, target) => sum + countFaults(target, this.#suite.settings), 0)
    for (let open = targets; open.length > 0; ) {
      const missed: Target[] = []
      const groups = groupBy(open, ({ tests }) => describeTest(tests[0] as RecordedTest)).values()
      await inParallel(groups, this.#jobs, async (group) => void missed.push(...(await this.#tryTest(group))))
      const next = missed.map((target) => ({
        ...target,
        tests: target.tests.slice(1).filter((test) => !this.failingAlone.has(test)),
      }))
      for (const target of next) if (target.tests.length === 0) this.#total -= countFaults(target, this.#suite.settings)
      open = next.filter(({ tests }) => tests.length > 0)
    }
  }

  /** Returns the targets that the test does not reach. */
  async #tryTest(targets: readonly Target[]): Promise<Target[]> {
    const { settings } = this.#suite
    const test = targets[0]?.tests[0] as RecordedTest
    const reference = await this.#recordTest(test, targets)
    if (!reference) return [...targets]
    const { workload, faultFree, warm } = reference
    const timeoutMs = TIMEOUT_FACTOR * faultFree.run.elapsedMs + TIMEOUT_CONSTANT_MS
    const opened = openTestSession(this.#suite, workload, timeoutMs)
    const session = { ...opened, reference: { ...opened.reference, faultFree } }
    const plans = targets.map((target) => ({ target, trials: planTarget(target, faultFree.run.trace, settings) }))
    const trials = plans.flatMap((plan) => plan.trials).filter(({ name }) => name === (settings.fault ?? name))
    const reached = plans.filter((plan) => plan.trials.length > 0)
    this.#total += trials.length - reached.reduce((sum, { target }) => sum + countFaults(target, settings), 0)
    await inParallel(trials, this.#jobs, (trial) => this.#try(session, trial, { test, warm }))
    return plans.flatMap((plan) => (plan.trials.length > 0 ? [] : plan.target))
  }

  /** Finds the cheapest workload in which the test passes and reaches all the targets, or else as many as possible. */
  async #recordTest(test: RecordedTest, targets: readonly Target[]): Promise<Reference | undefined> {
    const { project, settings, options } = this.#suite
    const countIn = ({ run }: StepResult): number =>
      run.test?.hasPassed ? targets.filter((target) => planTarget(target, run.trace, settings).length > 0).length : -1
    let best: (Reference & { count: number }) | undefined
    for (const workload of workloadsFor(test, this.#tests, project.runner.name === 'mocha')) {
      const session = openTestSession(
        this.#suite,
        workload,
        Math.max(LEAST_FAULT_FREE_MS, TIMEOUT_FACTOR * test.elapsedMs),
      )
      const first = await runFaultFree(session, { warm: !options.newProcessPerRun })
      const faultFree = first.run.wasWarm && countIn(first) < targets.length ? await runFaultFree(session) : first
      const count = countIn(faultFree)
      const warm = countIn(first) === count && !options.newProcessPerRun
      if (!best || count > best.count) best = { workload, faultFree, warm, count }
      // Running much of the suite before each fault is worthwhile only if the test cannot pass otherwise.
      if (count === targets.length || (best.count >= 0 && workload.files.length === 0)) break
    }
    if (best && best.count < 0) this.failingAlone.set(test, briefFailure(best.faultFree.run).split('\n')[0] ?? '')
    return best && best.count > 0 ? best : undefined
  }

  async #try(session: Session, trial: TestTrial, { test, warm }: { test: RecordedTest; warm: boolean }): Promise<void> {
    const assessment = await this.#confirmations.assess(session, trial, warm)
    this.counts.runs++
    if (hasFired(assessment)) this.#add(assessment, trial, test)
    else this.counts.unfired++
    this.#suite.options.onProgress?.({ done: this.counts.runs, total: this.#total, findings: this.symptoms.size })
  }

  #add(assessment: Assessment, { site, name }: TestTrial, test: RecordedTest): void {
    const { runnerArgs, replayFlags } = this.#suite.settings
    const own = ['test', test.file, '--test', test.title, '--fault', name, ...replayFlags]
    const replayOf = ({ severity }: Finding): string[] => [
      ...own,
      // Without this, the replay of a warning would pass whether or not the bug is fixed.
      ...(severity === 'warning' && !own.includes('--strict') ? ['--strict'] : []),
      ...(runnerArgs.length > 0 ? ['--', ...runnerArgs] : []),
    ]
    const atSite = this.sites.get(site) ?? new Map()
    this.sites.set(site, atSite)
    if (assessment.findings.some(({ origin }) => origin === 'runtime')) this.sitesWithRuntimeBugs.add(site)
    const findings = assessment.findings
      .filter(({ origin }) => origin === 'workload')
      .map((finding) => ({ ...atOwnLine(finding, assessment), test: describeTest(test), replay: replayOf(finding) }))
    for (const { id, severity, unconfirmed } of findings) {
      const known = atSite.get(id)
      if (!known || (!unconfirmed && (known.unconfirmed || severity === 'error')))
        atSite.set(id, { severity, unconfirmed })
    }
    if (findings.length > 0) this.symptoms.add({ ...assessment, findings }, this.#tests.indexOf(test))
  }
}
