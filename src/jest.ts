// The build compiles this file to CommonJS, which Jest can load in each of its modes.
import type { JestGlobals } from './library/jest/jest-runner.ts'
import { loadNatively } from './library/load-natively.ts'
import type { IofaultMatchers } from './library/runners/matchers.ts'
import type { TestOptions } from './library/runners/scenario-tests.ts'
import type { Target } from './library/scenarios.ts'

// This adds the matchers to the global `expect` of @types/jest.
declare global {
  namespace jest {
    interface Matchers<R> extends IofaultMatchers<R> {}
  }
}

// @ts-expect-error This extends the `expect` of @jest/globals, which only the user's project has installed.
declare module 'expect' {
  interface Matchers<R> extends IofaultMatchers<R> {}
}

function jestGlobals(): JestGlobals {
  try {
    // Jest provides this module itself, even without `injectGlobals`.
    return require('@jest/globals')
  } catch (cause) {
    throw new Error('iofault/jest works only under Jest: load it in a test file or in setupFilesAfterEnv', { cause })
  }
}

const { setUpJest } = loadNatively<typeof import('./library/jest/jest-runner.ts')>('library/jest/jest-runner.js')
const register = setUpJest(jestGlobals(), globalThis)

/**
 * Registers each scenario in these files and directories as a Jest test. Paths are relative to the working directory.
 */
export function testScenarios(targets: Target | readonly Target[], options: TestOptions = {}): void {
  register(targets, options)
}
