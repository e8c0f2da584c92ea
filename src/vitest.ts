import './os/yarn/adapt-to-yarn.ts'
import { assert, describe, expect, test } from 'vitest'
import { type IofaultMatchers, matchers } from './library/runners/matchers.ts'
import { registerScenarios, type TestOptions, type TestRunner } from './library/runners/scenario-tests.ts'
import type { Target } from './library/scenarios.ts'

// The type parameters differ between Vitest's versions. They may be left out, since each has a default.
declare module 'vitest' {
  interface Matchers extends IofaultMatchers {}
}

// Vitest has `Matchers` only from version 3.2. In earlier versions, its assertions extend this interface.
declare global {
  namespace jest {
    interface Matchers<R> extends IofaultMatchers<R> {}
  }
}

expect.extend(matchers)

const vitest: TestRunner = {
  describe,
  test: (name, body) => test(name, { timeout: 0 }, ({ skip, signal }) => body({ skip, signal })),
  fail: (story) => assert.fail(story),
}

/**
 * Registers each scenario in these files and directories as a Vitest test. Paths are relative to the working directory.
 */
export function testScenarios(targets: Target | readonly Target[], options: TestOptions = {}): void {
  registerScenarios(vitest, targets, options)
}
