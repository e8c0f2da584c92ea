import { availableParallelism } from 'node:os'
import type { Verdict } from '../judge/verdict.ts'
import { isInvalid, type ScenarioOrInvalid } from '../scenario/scenario.ts'
import { inParallel } from './in-parallel.ts'
import { type HarnessOptions, inShard } from './options.ts'
import { runOrSweep } from './run-scenario.ts'

/** Runs many scenarios, and returns their verdicts in the same order. Sharding never splits a scenario. */
export async function runSuite(
  all: readonly ScenarioOrInvalid[],
  { shard, ...options }: HarnessOptions,
): Promise<Map<ScenarioOrInvalid, Verdict>> {
  const scenarios = all.filter((_, position) => inShard(position, shard))
  const verdicts = new Map<ScenarioOrInvalid, Verdict>()
  const isSweep = (scenario: ScenarioOrInvalid): boolean => !isInvalid(scenario) && scenario.sweep !== undefined
  let findings = 0
  await inParallel(
    scenarios.filter((scenario) => !isSweep(scenario)),
    options.jobs ?? availableParallelism(),
    async (scenario) => {
      const verdict = await runOrSweep(scenario, options)
      verdicts.set(scenario, verdict)
      findings += Number(verdict.status === 'failed')
      options.onProgress?.({ done: verdicts.size, total: scenarios.length, findings })
    },
  )
  // Sweeps run one at a time, since each keeps all the jobs busy.
  for (const scenario of scenarios.filter(isSweep)) verdicts.set(scenario, await runOrSweep(scenario, options))
  return new Map(scenarios.map((scenario) => [scenario, verdicts.get(scenario) as Verdict]))
}
