// A recording run notes which test reaches which call site.
import type { TraceRecord } from '../../faults/trace.ts'
import { exitNow } from '../../os/exit-now.ts'
import { realTimers } from '../../os/real-timers.ts'
import { threw } from '../../run/endings.ts'
import type { TestName } from '../../run/workload.ts'
import { keyOfCall, type RecordedCall } from '../protocol.ts'
import { TestRun } from './test-run.ts'

const MOST_CALLS = 100_000
const LONGEST_TAIL_MS = 1000

const firstLineOf = (error: unknown): string => threw(error).error?.message.trim().split('\n')[0] || 'it failed'

export class RecordingRun extends TestRun {
  /** Maps each file to the calls since its last test ended. Calls from loading and hooks count for its next test. */
  readonly #calls = new Map<string, TraceRecord[]>()
  readonly #lastTests = new Map<string, TestName>()
  #file = ''
  #test: { name: TestName; began: number; failure?: string } | undefined

  override beginFile(...args: Parameters<TestRun['beginFile']>): void {
    super.beginFile(...args)
    this.beginTests(args[0])
  }

  beginTests(file: string): void {
    this.#file = this.nameOf(file)
  }

  beginTest(name: TestName): void {
    this.#file = name.file
    this.#test = { name, began: realTimers.now() }
    this.asyncStacks?.beginTest()
    this.writeJournal({ type: 'start', test: name })
  }

  fail(error: unknown): void {
    if (this.#test) this.#test.failure ??= firstLineOf(error)
    else this.writeJournal({ type: 'broken', file: this.#file, failure: firstLineOf(error) })
  }

  endTest(): void {
    if (!this.#test) return
    const { name, began, failure } = this.#test
    this.#test = undefined
    if (!failure) this.#lastTests.set(name.file, name)
    this.writeJournal({
      type: 'test',
      test: { ...name, failure, elapsedMs: realTimers.now() - began, calls: this.#takeCalls(name.file) },
    })
  }

  async endTests(): Promise<void> {
    await this.quiet(LONGEST_TAIL_MS)
    this.exiting()
  }

  exiting(): void {
    for (const [file, name] of this.#lastTests)
      this.writeJournal({ type: 'test', test: { ...name, elapsedMs: 0, calls: this.#takeCalls(file) } })
    this.#lastTests.clear()
    const { outside, bypass } = this.interposed
    this.writeJournal({ type: 'around', outsideWrites: outside.writes.splice(0), uncovered: [...bypass.uncovered] })
  }

  protected get isArmed(): boolean {
    return true
  }

  protected onCall(call: TraceRecord): void {
    const calls = this.#calls.get(this.#file) ?? []
    this.#calls.set(this.#file, calls)
    if (calls.length < MOST_CALLS) calls.push(call)
  }

  protected endNow(): never {
    return exitNow()
  }

  /** Keeps one call for each key: the first that succeeded, or else the first that failed. */
  #takeCalls(file: string): RecordedCall[] {
    const all = this.#calls.get(file) ?? []
    this.#calls.delete(file)
    const testReads = all.filter(
      ({ op, context }) => !context?.site && /^(read|readdir|stat|access|readlink)$/.test(op),
    )
    const lastTestReads = new Map(testReads.map(({ path, seq }) => [path, seq]))
    const byKey = new Map<string, RecordedCall>()
    for (const call of all) {
      const { context: { site, stack, opened, ...context } = {}, path, dest = path, seq } = call
      const key = site && keyOfCall(call, this.task.byCallers)
      if (!site || !key || (byKey.has(key) && (call.error || !byKey.get(key)?.call.error))) continue
      byKey.set(key, { key, site, call: { ...call, context }, isChecked: (lastTestReads.get(dest) ?? 0) > seq })
    }
    return [...byKey.values()]
  }
}
