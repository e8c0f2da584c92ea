// A trial run observes one test, with or without faults.
import { withoutInterposer } from '../../backends/node/interposer/dispatch.ts'
import { Patches } from '../../backends/node/interposer/patches.ts'
import { BoundedList, type TraceRecord } from '../../faults/trace.ts'
import { exitNow } from '../../os/exit-now.ts'
import { realTimers } from '../../os/real-timers.ts'
import { type CrashCause, exited, neverSettled, timedOut, withCauses } from '../../run/endings.ts'
import type { Ending } from '../../run/run.ts'
import type { TestName } from '../../run/workload.ts'
import { GRACE_MS } from '../../workloads/grace.ts'
import { describeTest, type Observed, type SeenError } from '../protocol.ts'
import { namesAny } from './held-values.ts'
import { watchCrashes, watchOutput } from './process-events.ts'
import { TestRun } from './test-run.ts'
import { TestWatch } from './test-watch.ts'

const MOST_CALLS = 10_000
const MOST_OUTPUT = 20_000
const LONGEST_MESSAGE = 2000

export class TrialRun extends TestRun {
  /** The run's result has been written to the journal. */
  isOver = false
  readonly #patches = new Patches()
  readonly #trace = new BoundedList<TraceRecord>(MOST_CALLS)
  readonly #faulted: TraceRecord[] = []
  readonly #seen: Pick<Observed, 'failure' | 'crash' | 'timers' | 'testCheckedFile'> = {}
  /** These earlier tests have not ended yet. Calls get faults only once the set is empty. */
  readonly #earlier = new Set(this.task.workload.tests.slice(0, -1).map(describeTest))
  readonly #otherFiles = new Set<string>()
  #current: TestName | undefined
  #firstFailure: unknown
  #watch: TestWatch | undefined
  #usual: { globals: typeof globalThis; setTimeout: unknown } | undefined
  #timersAtFault: ReadonlySet<object> = new Set()
  #output = ''
  #hasMovedOn = false
  #hasEnded = false
  /** The test's time is measured from this moment, just before its hooks. */
  #began: number | undefined
  #lastCallAt = 0
  #deadline: NodeJS.Timeout | undefined

  override beginFile(...args: Parameters<TestRun['beginFile']>): void {
    super.beginFile(...args)
    const { stacks, asyncStacks, interposed } = this
    const [file, { globals = globalThis } = {}] = [this.nameOf(args[0]), args[1]]
    if (file !== this.task.workload.tests.at(-1)?.file) this.#otherFiles.add(file)
    if (this.#usual || !asyncStacks) return
    this.#usual = { globals, setTimeout: globals.setTimeout }
    const isTestFile = (file: string): boolean =>
      stacks.roles.roleOf(file) === 'test' && !this.#otherFiles.has(this.nameOf(file))
    const hasMovedOn = (): boolean => this.#hasMovedOn
    if (this.task.watches)
      this.#watch = new TestWatch({ stacks, asyncStacks, interposed, globals, isTestFile, hasMovedOn })
    watchCrashes(this.#patches, (...crash) => withoutInterposer(() => this.#crashed(...crash)))
    this.#patches.watch(process, 'emit', ([event]) => event === 'beforeExit' && this.#finish(neverSettled()))
    watchOutput(this.#patches, globals, (text) => {
      if (this.isArmed && !this.#seen.failure && this.#output.length < MOST_OUTPUT) this.#output += text
    })
  }

  beginTests(): void {
    if (this.#began !== undefined || !this.isArmed) return
    withoutInterposer(() => this.#watch?.beginTests())
    this.#began = realTimers.now()
    if (this.#faulted.length > 0) this.#setDeadline(this.task.timeoutMs)
  }

  beginTest(test: TestName): void {
    this.#current = test
    this.writeJournal({ type: 'start', test })
  }

  fail(error: unknown, isTimeout = false): void {
    if (!this.isArmed) return
    const failure = withoutInterposer(() => this.#describe(error, isTimeout))
    if (this.#seen.failure) {
      this.#seen.failure.isInjected ||= failure.isInjected
    } else {
      Object.assign(this.#seen, { failure, timers: this.#timers() })
      this.#firstFailure = error
    }
  }

  endTest(): void {
    if (!this.#current) return
    if (this.isArmed) {
      this.#hasEnded = true
      // A failed test may leave a server or a timer behind, which would keep its process from ending.
      this.#setDeadline(this.task.timeoutMs)
    }
    this.#earlier.delete(describeTest(this.#current))
    this.#current = undefined
    this.beginTests()
  }

  /** A fresh process decides whether a finding is confirmed, so there the code gets time for a late clean-up. */
  async endTests(): Promise<void> {
    const mayCleanUp = (): boolean => !this.task.request.warm && this.#timers() === 'pending'
    await this.quiet(GRACE_MS, mayCleanUp)
    this.#finish()
  }

  exiting(status: number): void {
    this.#finish(exited(status))
  }

  protected get isArmed(): boolean {
    return this.#earlier.size === 0 && !this.isOver
  }

  protected onCall(call: TraceRecord): void {
    const [fault] = this.#faulted
    const { testLine: line, site } = call.context ?? {}
    this.#trace.push(call)
    this.#watch?.noteCall()
    this.#lastCallAt = realTimers.now()
    this.#hasMovedOn ||= fault !== undefined && line !== undefined && (!site || line !== fault.context?.testLine)
    if (fault && line && !site && !this.#seen.failure && call.path === fault.path) this.#seen.testCheckedFile = true
    if (!call.fault || this.#faulted.length >= MOST_CALLS) return
    this.#faulted.push(call)
    this.#watch?.noteFault(this.#codeOf(call))
    if (fault) return
    this.#timersAtFault = new Set(this.asyncStacks?.timers.keys())
    this.interposed.startClock(this.task.longestMs)
    this.writeJournal({ type: 'fault', call })
    if (this.#began !== undefined) this.#setDeadline(this.task.timeoutMs)
  }

  protected endNow(ending: Ending): never {
    this.#finish(ending)
    return exitNow()
  }

  /** Ends the run without waiting for the runner. Keeps the process if the runner can be made to continue. */
  #cutOff(ending?: Ending): void {
    if (this.isOver) return
    this.#finish(ending)
    if (this.giveUp && !this.#hasEnded) this.giveUp(new Error('iofault has ended this test'))
    else if (ending || !this.#hasEnded) exitNow()
  }

  /** Reads the errno from the rule, because the call's record gets it only when the call ends. */
  #codeOf({ rule = -1 }: TraceRecord): string | undefined {
    return this.task.request.faults[rule]?.error
  }

  #describe(error: unknown, isTimeout = false): SeenError {
    const thrown = withCauses(error).map(({ message, stack = [], ...rest }) => ({
      ...rest,
      message: message.slice(0, LONGEST_MESSAGE),
      stack: this.stacks.trim(stack),
    }))
    const { actual, message } = Object(Object(error).matcherResult ?? error)
    return {
      thrown,
      isTimeout,
      isInjected: namesAny(error, [...new Set(this.#faulted.flatMap((call) => this.#codeOf(call) ?? []))]),
      gotFalse: String(actual) === 'false',
      isAfterLaterCall: this.#watch?.hadMovedOn(Object(error).message ?? message) ?? this.#hasMovedOn,
    }
  }

  #crashed(how: CrashCause, error: unknown, promise?: unknown): void {
    if (!this.isArmed || this.#seen.crash) return
    // An exception during loading belongs to the test, since it passes through the test's import line.
    const belongsToTest = (this.#began === undefined && !promise) || this.#watch?.belongsToTest(error, promise) === true
    const promiseStack = promise ? (this.asyncStacks?.promises.get(promise) ?? []) : undefined
    this.#seen.crash = { ...this.#describe(error), how, isFirst: !this.#seen.failure, belongsToTest, promiseStack }
    if (!this.#seen.failure) this.#firstFailure = error
    // After a crash, some runners keep waiting for the test until its own timeout.
    if (this.#faulted.length > 0) void this.quiet(GRACE_MS).then(() => this.#cutOff())
  }

  #timers(): Observed['timers'] {
    const isPending = [...(this.asyncStacks?.timers ?? [])].some(
      ([timer, [setter]]) =>
        !this.#timersAtFault.has(timer) &&
        setter?.role !== 'test' &&
        timer.hasRef() &&
        !Reflect.get(timer, '_destroyed') &&
        !Reflect.get(timer, '_repeat'),
    )
    return isPending ? 'pending' : this.#usual?.globals.setTimeout === this.#usual?.setTimeout ? undefined : 'fake'
  }

  /** If the test is still working at the deadline, it gets the same time again, until `longestMs` is reached. */
  #setDeadline(timeMs: number, waitedMs = 0): void {
    const [since, total] = [realTimers.now(), waitedMs + timeMs]
    const onDue = (): void => {
      const isAtWork = this.#lastCallAt > since + timeMs / 2 || this.#timers() === 'pending'
      if (isAtWork && total < this.task.longestMs && !this.#seen.crash && !this.#seen.failure)
        this.#setDeadline(timeMs, total)
      else this.#cutOff(timedOut(Math.round(total)))
    }
    realTimers.clearTimeout(this.#deadline)
    this.#deadline = withoutInterposer(() => realTimers.setTimeout(onDue, timeMs).unref())
  }

  #finish(cutOff?: Ending): void {
    if (this.isOver || !this.#usual) return
    this.isOver = true
    realTimers.clearTimeout(this.#deadline)
    withoutInterposer(() => {
      const { fired, faultedCalls, descriptors } = this.interposed.layer.ledger.evidence()
      const observed: Observed = {
        timers: this.#timers(),
        ...this.#seen,
        trace: this.#trace.toArray(),
        faultedCalls,
        fired,
        descriptors,
        elapsedMs: realTimers.now() - (this.#began ?? realTimers.now()),
        stderr: this.#output,
        hasEnded: this.#hasEnded,
        cutOff: this.#hasEnded && !cutOff?.runtimeBug ? undefined : cutOff,
        sign: this.#watch?.signs.sign,
        wasEmitted: this.#watch?.hasEmitted,
        errorReachedTest: this.#watch?.errorReachedTest(this.#firstFailure) ?? false,
      }
      this.writeJournal({ type: 'end', observed })
    })
    this.#watch?.close()
    this.#patches.undo()
  }
}
