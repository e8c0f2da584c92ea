import '../../os/yarn/adapt-to-yarn.ts'
import { userFrames } from '../../os/stack-frames.ts'
import { matchers } from '../runners/matchers.ts'
import { registerScenarios, type TestOptions, type TestRunner } from '../runners/scenario-tests.ts'
import type { Target } from '../scenarios.ts'
import { shareProcess } from './share-process.ts'

/** What is used of `@jest/globals`. */
export interface JestGlobals {
  describe(name: string, register: () => void): void
  test(name: string, body: () => Promise<void>, timeoutMs: number): void
  expect: { extend(added: object): void }
}

/** To Jest, 0 means the default. This is the longest that a timer can wait. */
const NO_TIMEOUT = 2 ** 31 - 1

/** The record that jest-circus keeps of the test that it has just called. */
function startedTest(globals: object): { errors: unknown[] } | undefined {
  const key = Object.getOwnPropertySymbols(globals).find(({ description }) => description === 'JEST_STATE_SYMBOL')
  return key && Reflect.get(globals, key)?.currentlyRunningTest
}

/** Jest has no call that skips a running test, and one that just returned would count as a pass. */
function markSkipped(test: ReturnType<typeof startedTest>, reason: string | undefined): void {
  if (!test) throw new Error(`the scenario cannot run here, and this Jest cannot skip a running test: ${reason}`)
  Object.defineProperty(test, 'status', {
    get: () => (test.errors.length > 0 ? 'done' : 'skip'),
    set: () => undefined,
  })
}

/** Jest takes such a line for the start of a stack, and would rearrange or hide the rest of the story. */
const withoutFrames = (story: string): string => story.replace(/^( *at) /gm, '$1: ')

const jestMatchers = Object.entries(matchers).map(([name, matcher]) => [
  name,
  (...args: unknown[]) => {
    const { pass, message } = Reflect.apply(matcher, undefined, args)
    return { pass, message: () => withoutFrames(message()) }
  },
])

function runnerFor(jest: JestGlobals, globals: typeof globalThis): TestRunner {
  // Jest shows the code at an error's first frame, which is best the call of `testScenarios`.
  const caller = userFrames()[0]?.location
  return {
    describe: jest.describe,
    test(name, body) {
      const run = (): Promise<void> => {
        const test = startedTest(globals)
        const stopSharing = shareProcess(globals.process)
        return body({ skip: (reason) => markSkipped(test, reason) }).finally(stopSharing)
      }
      jest.test(name, run, NO_TIMEOUT)
    },
    fail(story) {
      const error = new globals.Error(withoutFrames(story))
      throw Object.assign(error, caller && { stack: `Error: ${error.message}\n    at ${caller}` })
    },
  }
}

/** Adds the matchers to one test file's `expect`, and gives that file's `testScenarios`. */
export function setUpJest(
  jest: JestGlobals,
  globals: typeof globalThis,
): (targets: Target | readonly Target[], options: TestOptions) => void {
  jest.expect.extend(Object.fromEntries(jestMatchers))
  return (targets, options) => registerScenarios(runnerFor(jest, globals), targets, options)
}
