// `node:test` has no API to select one test or to follow it.
// But each test is an async resource, and the first such resource reveals the class to patch.
import { createHook } from 'node:async_hooks'
import { Patches } from '../../../backends/node/interposer/patches.ts'
import type { Untyped } from '../../../os/read-closures.ts'
import type { Task } from '../../protocol.ts'
import { hideAgent, openRun } from '../runs.ts'
import type { TestRun } from '../test-run.ts'

/** These failures only follow from another failure that has already been seen. */
const DERIVED_FAILURES = ['subtestsFailed', 'cancelledByParent', 'parentAlreadyFinished']

const isGroup = ({ parent, reportedType, hookType }: Untyped): boolean =>
  reportedType === 'suite' || (!parent && !hookType)
/** Subtests count as part of their test, since the test's own code starts them. */
const isInGroups = ({ parent }: Untyped): boolean => !parent || (isGroup(parent) && isInGroups(parent))
const titlesOf = ({ parent, name }: Untyped): string[] => (parent ? [...titlesOf(parent), name] : [])

function followTests(run: TestRun, file: string, prototype: object): void {
  const patches = new Patches()
  patches.watch(prototype, 'fail', ([error]) => {
    const isTimeout = error?.failureType === 'testTimeoutFailure'
    const own = error?.code === 'ERR_TEST_FAILURE' && !isTimeout ? (error.cause ?? error) : error
    if (!DERIVED_FAILURES.includes(error?.failureType)) run.fail(own, isTimeout)
  })
  patches.watch(prototype, 'hasConcurrency', (_, test) => {
    if (isGroup(test)) test.concurrency = 1
  })
  let current: object | undefined
  patches.watch(prototype, 'run', (_, test) => {
    if (!test.parent || !isInGroups(test)) return
    const name = run.select(file, titlesOf(test))
    run.beginTests(file)
    if (!name) Object.assign(test, { fn: () => undefined, skipped: true, expectedAssertions: null })
    if (!name || test.skipped || test.filtered) return
    current = test
    run.beginTest(name)
  })
  patches.watch(prototype, 'postRun', (_, test) => test === current && run.endTest())
  patches.watch(prototype, 'runHook', ([hook], test) => {
    if (test.reportedType !== 'suite' || !isInGroups(test)) return
    if (run.wantsGroup(file, titlesOf(test))) run.beginTests(file)
    else test.hooks[hook] = []
  })
}

export async function startNodeTest(task: Task): Promise<void> {
  // The `node --test` process only starts a child process for each file.
  if (process.execArgv.includes('--test')) return
  const file = process.argv[1] ?? ''
  const run = await openRun()
  hideAgent(task)
  if (!run.wantsFile(file)) process.exit(0)
  const hook = createHook({
    init(_id, type, _trigger, root) {
      if (type !== 'Test') return
      hook.disable()
      followTests(run, file, Object.getPrototypeOf(root))
    },
  }).enable()
  process.on('uncaughtExceptionMonitor', (error) => task.records && run.fail(error))
  run.beginFile(file)
}
