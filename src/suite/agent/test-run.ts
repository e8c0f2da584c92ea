// A `TestRun` is the agent's view of one run of the test runner. Each runner's adapter reports progress to it.

import fs from 'node:fs'
import path from 'node:path'
import { type Caller, continued, currentCaller } from '../../backends/node/interposer/call-site.ts'
import { withoutInterposer } from '../../backends/node/interposer/dispatch.ts'
import { InterposedRun } from '../../backends/node/interposer/interposed-run.ts'
import { interpose } from '../../backends/node/interposer/interposer.ts'
import { nodeInternals } from '../../backends/node/interposer/node-internals.ts'
import type { DecidedCall } from '../../faults/ledger.ts'
import { contextOf, type TraceRecord } from '../../faults/trace.ts'
import { isWithin } from '../../fs/layout.ts'
import { toPosixPath } from '../../fs/system-paths.ts'
import { host } from '../../os/bundles/host.ts'
import { nextTurn, realTimers } from '../../os/real-timers.ts'
import type { Ending } from '../../run/run.ts'
import type { TestName } from '../../run/workload.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { describeTest, type JournalEntry, type Task } from '../protocol.ts'
import { testLineOf, toRelativeFile } from '../roles.ts'
import { TEST_TREE } from '../runner-command.ts'
import { AsyncStacks } from './async-stacks.ts'
import { TestStackReader } from './stack-reader.ts'

const NO_STORAGE = /^\/(dev|proc|sys)(\/|$)/
const TITLE_SEPARATOR = ' > '

/**
 * All runs in this process share the journal. `write` is saved before a test can replace the binding, as mock-fs does.
 */
let journal: { fd: number; write(...args: unknown[]): void } | undefined

export abstract class TestRun {
  readonly task: Task
  /** Makes the runner fail the current test and continue. An adapter sets it if its runner can do that. */
  giveUp: ((error: Error) => void) | undefined
  protected readonly stacks: TestStackReader
  protected interposed!: InterposedRun
  /** This is undefined until the first test file begins. All code before that is the runner's. */
  protected asyncStacks: AsyncStacks | undefined
  readonly #titles = new Map<string, number>()
  readonly #wanted: ReadonlySet<string>
  #stopInterposing = (): void => undefined

  constructor(task: Task) {
    this.task = task
    this.stacks = new TestStackReader(task)
    this.#wanted = new Set(task.workload.tests.map(describeTest))
  }

  /** Starts to intercept `node:fs`. From now on, calls on files outside the job are subject to the guard. */
  async open(): Promise<this> {
    const { dir, request, protection } = this.task
    journal ??= { fd: fs.openSync(this.task.journal, 'a'), write: nodeInternals().binding.writeBuffer }
    const isTool = (): boolean => !this.asyncStacks || withoutInterposer(currentCaller).isTool === true
    this.interposed = await InterposedRun.open({
      backend: 'real',
      dir,
      start: new StartTree(TEST_TREE),
      request,
      protection,
      endNow: (ending) => this.endNow(ending),
      callers: {
        isTool,
        takes: (file) =>
          !NO_STORAGE.test(file) && (isWithin(file, toPosixPath(dir)) || !file.includes('/node_modules/')) && !isTool(),
        siteOf: (stack) => (this.isArmed ? this.stacks.roles.siteOf(stack) : undefined),
        onCall: (decided, caller) => this.#describe(decided, caller),
      },
    })
    // The compile cache is in iofault's package, so it must be written before that package is guarded.
    host().keepCompiledCode([this.constructor.name])
    this.#stopInterposing = interpose(this.interposed)
    return this
  }

  /** Ends the run and whatever it left running, so that the process can take another run. */
  close(): void {
    this.asyncStacks?.stop({ clearsTimers: true })
    this.interposed.isOver = true
    this.#stopInterposing()
    this.interposed.layer.closeAll()
  }

  wantsFile(file: string): boolean {
    const { workload, filters } = this.task
    const name = this.nameOf(file)
    if (workload.files.length > 0) return workload.files.includes(name)
    return filters.length === 0 || filters.some((filter) => name.includes(filter))
  }

  /** Call it before the file is loaded. `globals` is the global object of its tests. */
  beginFile(file: string, { setupFiles = [] }: { setupFiles?: string[]; globals?: typeof globalThis } = {}): void {
    for (const each of [file, ...setupFiles]) this.stacks.addTest(each)
    this.asyncStacks ??= new AsyncStacks()
    this.noteSetupFiles(setupFiles)
    this.writeJournal({ type: 'file', file: this.nameOf(file), execArgv: process.execArgv })
  }

  /** Records files that the runner's configuration names. They do not count as code under test. */
  noteSetupFiles(files: readonly string[]): void {
    this.writeJournal({ type: 'setup', files: files.map((file) => this.nameOf(file)) })
  }

  /** Call it once for each test, in order. Returns the test's name if the test should run. */
  select(file: string, titles: readonly string[]): TestName | undefined {
    const test = this.#named(file, titles)
    const count = (this.#titles.get(describeTest(test)) ?? 0) + 1
    this.#titles.set(describeTest(test), count)
    if (count > 1) test.title += ` #${count}`
    return this.#wanted.size === 0 || this.#wanted.has(describeTest(test)) ? test : undefined
  }

  /** Returns whether any test in this group should run. */
  wantsGroup(file: string, titles: readonly string[]): boolean {
    const start = describeTest(this.#named(file, titles)) + TITLE_SEPARATOR
    return this.#wanted.size === 0 || [...this.#wanted].some((name) => name.startsWith(start))
  }

  /** Call it just before the hooks and tests of this file run. */
  abstract beginTests(file: string): void
  abstract beginTest(test: TestName): void
  /** Call it for each failure of a test, of a hook, or of loading a file. */
  abstract fail(error: unknown, isTimeout?: boolean): void
  /** Call it after the hooks that follow each test. */
  abstract endTest(): void
  /** Call it after the last hook, while the tests' environment still exists. */
  abstract endTests(): Promise<void>
  /** Call it when the process is about to end. */
  abstract exiting(status: number): void

  /** Calls of the code under test get a call site only while this is true. */
  protected abstract get isArmed(): boolean
  protected abstract onCall(call: TraceRecord): void
  protected abstract endNow(ending: Ending): never

  protected nameOf(file: string): string {
    return toRelativeFile(this.task.root, this.stacks.realFile(path.resolve(this.task.dir, file)))
  }

  protected writeJournal(entry: JournalEntry): void {
    const line = Buffer.from(`${JSON.stringify(entry)}\n`)
    withoutInterposer(() => journal?.write(journal.fd, line, 0, line.length, null, undefined, {}))
  }

  /** Waits for two event loop turns with no call in flight and `isBusy` false, but no longer than `mostMs`. */
  protected async quiet(mostMs: number, isBusy = (): boolean => false): Promise<void> {
    const until = realTimers.now() + mostMs
    for (let turns = 0; turns < 2 && realTimers.now() < until; ) {
      await nextTurn()
      turns = this.interposed.pending > 0 || isBusy() ? 0 : turns + 1
    }
  }

  /** Each job has its own copy of the project, so a title must not contain the copy's path. */
  #named(file: string, titles: readonly string[]): TestName {
    return { file: this.nameOf(file), title: titles.join(TITLE_SEPARATOR).replaceAll(this.task.dir, '.') }
  }

  #describe({ call, record }: DecidedCall, caller: Caller): void {
    if (!record.context?.stack) return
    const testLine = testLineOf(continued(caller.stack, InterposedRun.earlierStack))
    const opened = call.op === 'close' ? call.descriptor?.stack : undefined
    Object.assign(contextOf(record), { site: call.site, testLine, opened })
    if (this.isArmed) this.onCall(record)
  }
}
