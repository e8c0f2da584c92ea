import type { RunConfig } from '../../run/workload.ts'
import { environmentOf } from '../../workloads/environment.ts'
import { currentRun } from './crash-watch.ts'
import { followHome } from './follow-home.ts'

let lastTurn: Promise<unknown> = Promise.resolve()

async function setDuring<Value>(variables: Record<string, string>, work: () => Promise<Value>): Promise<Value> {
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const)
  const stopFollowing = 'HOME' in variables ? followHome() : undefined
  Object.assign(process.env, variables)
  try {
    return await work()
  } finally {
    stopFollowing?.()
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name]
      else process.env[name] = value
    }
  }
}

/** Runs `work` with the environment variables of a run in `dir`. A process has one environment, so runs take turns. */
export function withEnvironment<Value>(config: RunConfig, dir: string, work: () => Promise<Value>): Promise<Value> {
  if (currentRun.getStore()) return setDuring(environmentOf(config, dir), work)
  const turn = lastTurn.then(() => setDuring(environmentOf(config, dir), work))
  lastTurn = turn.catch(() => undefined)
  return turn
}
