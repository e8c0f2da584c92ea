// Mocha's own program reads its configuration and finds the test files. The agent takes over before they are loaded.
import fs from 'node:fs'
import { createRequire, runMain } from 'node:module'
import path from 'node:path'
import { saveFreshState } from '../../../backends/node/fresh-state/fresh-state.ts'
import { loaderInternals } from '../../../backends/node/fresh-state/loader-internals.ts'
import { Patches } from '../../../backends/node/interposer/patches.ts'
import { orNothing } from '../../../fs/or-nothing.ts'
import { readClosures, type Untyped } from '../../../os/read-closures.ts'
import type { TestName } from '../../../run/workload.ts'
import type { Task } from '../../protocol.ts'
import { hideAgent, openRun, serveRuns } from '../runs.ts'
import type { TestRun } from '../test-run.ts'

const TIMEOUT = /^Timeout of \d+ms exceeded/

/** Maps each top-level group or test to the file that was loading when it was added. */
const filesOfTop = new WeakMap<object, string>()

const titlesOf = ({ parent, title }: Untyped): string[] => (parent ? [...titlesOf(parent), title] : [])

/** A helper may keep the first file's `describe`, and Mocha then attributes all tests to that file. */
function markFile(root: Untyped, file: string): void {
  for (const added of [...root.tests, ...root.suites]) if (!filesOfTop.has(added)) filesOfTop.set(added, file)
}

const fileOf = (node: Untyped): string => filesOfTop.get(node) ?? (node.parent ? fileOf(node.parent) : '')

/** Removes the unwanted tests from the suite. Mocha skips a group without tests, including its hooks. */
function selectTests(run: TestRun, suite: Untyped, names: Map<object, TestName>): void {
  suite.bail(false)
  for (const test of suite.tests) {
    const name = run.select(fileOf(test), titlesOf(test))
    test.retries(0)
    if (name) names.set(test, name)
  }
  suite.tests = suite.tests.filter((test: object) => names.has(test))
  for (const inner of suite.suites) selectTests(run, inner, names)
}

/**
 * Mocha reports the end of a test before its `afterEach` hooks, so this reporter ends a test when the next step starts.
 */
function reporterFor(run: TestRun, names: ReadonlyMap<object, TestName>): unknown {
  return function follow(runner: Untyped) {
    run.giveUp = (error) => runner.currentRunnable?.callback?.(error)
    runner.on('suite', (suite: Untyped) => {
      run.endTest()
      if (suite.parent) run.beginTests(fileOf(suite))
    })
    runner.on('test', (test: object) => {
      const name = names.get(test)
      run.endTest()
      if (name) run.beginTest(name)
    })
    runner.on('hook', ({ title }: Untyped) => title.startsWith('"after all"') && run.endTest())
    runner.on('suite end', () => run.endTest())
    runner.on('fail', (_: unknown, error: Untyped) => run.fail(error, TIMEOUT.test(error?.message)))
  }
}

async function runTests(run: TestRun, mocha: Untyped, { files, setupFiles }: Record<string, string[]>): Promise<void> {
  const names = new Map<object, TestName>()
  mocha.files = files?.filter((file) => run.wantsFile(file) || setupFiles?.includes(path.resolve(file)))
  mocha.suite.on('pre-require', (_: unknown, file: string) => run.beginFile(file, { setupFiles }))
  mocha.suite.on('post-require', (_: unknown, file: string) => markFile(mocha.suite, file))
  try {
    await (mocha.loadFilesAsync ?? mocha.loadFiles).call(mocha)
  } catch (error) {
    run.fail(error)
    return run.endTests()
  }
  selectTests(run, mocha.suite, names)
  run.beginTests(mocha.files[0] ?? '')
  // An old Mocha would load its files a second time.
  mocha.files = []
  mocha.parallelMode?.(false)
  mocha.lazyLoadFiles?.(true)
  // Mocha would otherwise rewrite the stack of each failure.
  mocha.fullTrace()
  await new Promise((resolve) => mocha.reporter(reporterFor(run, names)).run(resolve))
  await run.endTests()
  orNothing(() => mocha.dispose())
}

function takeOver(first: Untyped, task: Task): Promise<never> {
  const { files, options, constructor: Mocha } = first
  const setupFiles = [options.file ?? [], options.require ?? []].flat().flatMap((file: string) => {
    const absolute = path.resolve(file)
    return fs.existsSync(absolute) ? absolute : []
  })
  hideAgent(task)
  // Before version 7, Mocha did not keep all its options, so a second instance cannot be created.
  const internals =
    first.loadFilesAsync && orNothing(() => loaderInternals(readClosures([[runMain, ['require']]]).require))
  const state = internals && !task.records ? saveFreshState(internals, task.journal) : undefined
  const instances = [first]
  const next = (): Untyped => instances.pop() ?? new Mocha({ ...options, reporter: 'base', parallel: false })
  return serveRuns(
    (run) => runTests(run, next(), { files, setupFiles }),
    () => state?.restore() ?? false,
  )
}

export async function startMocha(task: Task): Promise<void> {
  await openRun()
  const exported = createRequire(import.meta.url)(task.runner.folder)
  const { prototype } = exported.default ?? exported
  const patches = new Patches()
  for (const method of ['loadFilesAsync', 'run'].filter((name) => name in prototype))
    patches.wrap(
      prototype,
      method,
      () =>
        function (this: Untyped) {
          patches.undo()
          // A program that calls `run` itself may add listeners to the runner that it gets back.
          return Object.assign(takeOver(this, task), { on: () => undefined })
        },
    )
}
