import './os/yarn/adapt-to-yarn.ts'
import assert, { AssertionError } from 'node:assert'
import { describe, test } from 'node:test'
import type { ScenarioReport } from './judge/verdict.ts'
import { matchers } from './library/runners/matchers.ts'
import { registerScenarios, type TestOptions, type TestRunner } from './library/runners/scenario-tests.ts'
import type { Target } from './library/scenarios.ts'
import type { FaultRun } from './library/with-faults.ts'

const NO_TIMEOUT = { timeout: Number.POSITIVE_INFINITY }

const nodeTest: TestRunner = {
  describe: (name, register) => describe(name, NO_TIMEOUT, register),
  test: (name, body) => test(name, NO_TIMEOUT, (context) => body(context)),
  fail: (story) => assert.fail(story),
}

/**
 * Registers each scenario in these files and directories with `node:test`. Paths are relative to the working directory.
 */
export function testScenarios(targets: Target | readonly Target[], options: TestOptions = {}): void {
  registerScenarios(nodeTest, targets, options)
}

/**
 * Asserts that a scenario or sweep passed, or that a `withFaults` run has no failing finding.
 * The assertion's message includes the story.
 */
export function assertPassesChecks(result: ScenarioReport | FaultRun): void {
  const { pass, message } = matchers.toPassChecks(result)
  if (!pass) throw new AssertionError({ message: message(), operator: 'fail', stackStartFn: assertPassesChecks })
}
