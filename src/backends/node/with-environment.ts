import { currentRun } from './crash-watch.ts'

let lastTurn: Promise<unknown> = Promise.resolve()

async function setDuring<Value>(variables: Record<string, string>, work: () => Promise<Value>): Promise<Value> {
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const)
  Object.assign(process.env, variables)
  try {
    return await work()
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name]
      else process.env[name] = value
    }
  }
}

/** This process has one environment, so the runs that change it take turns. */
export function withEnvironment<Value>(
  variables: () => Record<string, string>,
  work: () => Promise<Value>,
): Promise<Value> {
  if (currentRun.getStore()) return setDuring(variables(), work)
  const turn = lastTurn.then(() => setDuring(variables(), work))
  lastTurn = turn.catch(() => undefined)
  return turn
}
