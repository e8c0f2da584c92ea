import { fileOf, loadAll } from '../../scenario/load.ts'
import { runOrSweep } from '../../sweep/run-scenario.ts'
import { type RunOptions, type Target, toPaths, validOptions } from '../scenarios.ts'
import { storyOf } from './story.ts'

export type TestOptions = Omit<RunOptions, 'signal'>

interface RunningTest {
  signal?: AbortSignal
  skip(reason?: string): void
}

export interface TestRunner {
  describe(name: string, register: () => void): void
  /** The runner must set no timeout, since each run already has the scenario's timeout. */
  test(name: string, body: (running: RunningTest) => Promise<void>): void
  fail(story: string): never
}

/** Registers a group for each file, and a test for each scenario. */
export function registerScenarios(
  runner: TestRunner,
  targets: Target | readonly Target[],
  options: TestOptions = {},
): void {
  const all = loadAll(toPaths(targets))
  const backendFlag = options.backend ? ['--backend', options.backend] : []
  for (const file of new Set(all.map(fileOf))) {
    runner.describe(file ?? 'scenarios', () => {
      for (const scenario of all.filter((each) => fileOf(each) === file)) {
        runner.test(scenario.name, async (running) => {
          const verdict = await runOrSweep(scenario, validOptions({ ...options, signal: running.signal }))
          if (verdict.status === 'passed') return
          if (verdict.status === 'skipped') return running.skip(verdict.reason)
          runner.fail(storyOf({ ...verdict, replay: ['run', file as string, '--grep', scenario.name, ...backendFlag] }))
        })
      }
    })
  }
}
