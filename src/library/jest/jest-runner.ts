import '../../os/yarn/adapt-to-yarn.ts'
import { userFrames } from '../../os/stack-frames.ts'
import { matchers } from '../runners/matchers.ts'
import { registerScenarios, type TestOptions, type TestRunner } from '../runners/scenario-tests.ts'
import type { Target } from '../scenarios.ts'
import { shareProcess } from './share-process.ts'

/** Lists the parts of `@jest/globals` that iofault uses. */
export interface JestGlobals {
  describe(name: string, register: () => void): void
  test(name: string, body: () => Promise<void>, timeoutMs: number): void
  expect: { extend(added: object): void }
}

/** Jest treats 0 as its default timeout, so this is the longest time that a timer can wait. */
const NO_TIMEOUT = 2 ** 31 - 1

/** Returns the record that jest-circus keeps of the test that it has just started. */
function startedTest(globals: object): { errors: unknown[] } | undefined {
  const key = Object.getOwnPropertySymbols(globals).find(({ description }) => description === 'JEST_STATE_SYMBOL')
  return key && Reflect.get(globals, key)?.currentlyRunningTest
}

/** Jest has no API to skip a running test, and a test that simply returned would count as passed. */
function markSkipped(test: ReturnType<typeof startedTest>, reason: string | undefined): void {
  if (!test) throw new Error(`the scenario cannot run here, and this Jest cannot skip a running test: ${reason}`)
  Object.defineProperty(test, 'status', {
    get: () => (test.errors.length > 0 ? 'done' : 'skip'),
    set: () => undefined,
  })
}

/** Jest treats a line that begins with "at" as a stack frame, and would rearrange or hide the rest of the story. */
const withoutFrames = (story: string): string => story.replace(/^( *at) /gm, '$1: ')

const jestMatchers = Object.entries(matchers).map(([name, matcher]) => [
  name,
  (...args: unknown[]) => {
    const { pass, message } = Reflect.apply(matcher, undefined, args)
    return { pass, message: () => withoutFrames(message()) }
  },
])

function runnerFor(jest: JestGlobals, globals: typeof globalThis): TestRunner {
  // Jest shows the code at an error's first frame, and the most useful code to show is the `testScenarios` call.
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

/** Adds the matchers to one test file's `expect`, and returns that file's `testScenarios`. */
export function setUpJest(
  jest: JestGlobals,
  globals: typeof globalThis,
): (targets: Target | readonly Target[], options: TestOptions) => void {
  jest.expect.extend(Object.fromEntries(jestMatchers))
  return (targets, options) => registerScenarios(runnerFor(jest, globals), targets, options)
}
