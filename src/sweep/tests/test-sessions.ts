// Each test that gets faults is a scenario of its own, with its own fault-free run.
import { capabilitiesOf } from '../../backends/backends.ts'
import { emptyReference, type Reference } from '../../judge/reference.ts'
import type { Engine } from '../../run/engine.ts'
import type { TestWorkload } from '../../run/workload.ts'
import type { Guard } from '../../sandbox/outside-watch.ts'
import type { Scenario } from '../../scenario/scenario.ts'
import { codeSource } from '../../scenario/source.ts'
import type { Project } from '../../suite/project.ts'
import { TEST_TREE } from '../../suite/runner-command.ts'
import { Engines } from '../engines.ts'
import { Executor } from '../execute.ts'
import type { HarnessOptions } from '../options.ts'
import type { Session } from '../session.ts'
import type { SuiteSettings } from './settings.ts'

export const SUITE_NAME = 'test suite'
/** Tests work on the real disk, in a copy of their project. */
export const SUITE_BACKEND = 'real'

/** All the tests of one sweep share these values. */
export interface Suite {
  project: Project
  settings: SuiteSettings
  options: HarnessOptions
  guard: Guard
}

export function scenarioOf({ project, settings, guard }: Suite, workload: TestWorkload, timeoutMs: number): Scenario {
  const { ops, errors, all, strict = false } = settings
  return {
    name: SUITE_NAME,
    document: { run: {} },
    source: codeSource(),
    config: { workload, tree: TEST_TREE, scenarioDir: project.root, timeoutMs, protection: project.protection },
    guard,
    faults: [],
    limits: {},
    checks: { atomic: [], volatile: [], ignore: [], strict, durable: false },
    expect: {},
    sweep: { ops, errors, all },
  }
}

/** The session's executor owns nothing, so the caller need not close it. */
export function openTestSession(suite: Suite, workload: TestWorkload, timeoutMs: number): Session<Reference> {
  const { project, options } = suite
  const scenario = scenarioOf(suite, workload, timeoutMs)
  class TestEngines extends Engines {
    protected override async createForRun(): Promise<Engine> {
      return project.engineFor({ ...scenario.config, workload })
    }
  }
  const executor = new Executor(scenario, new TestEngines(scenario, SUITE_BACKEND, true))
  const [backend, can] = [SUITE_BACKEND, capabilitiesOf(SUITE_BACKEND)] as const
  return { scenario, backend, can, options, executor, locator: project.locator, reference: emptyReference(scenario) }
}
