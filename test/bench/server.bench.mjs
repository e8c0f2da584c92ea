import fs from 'node:fs'
import { CLI, mustRun, ROOT, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

export default async function measure() {
  const cwd = scratchFolder()
  const [, scenario] = /^```yaml file=redis.yml\n(.*?)^```$/ms.exec(fs.readFileSync(`${ROOT}/docs/servers.md`, 'utf8'))
  fs.writeFileSync(`${cwd}/redis.yml`, scenario)
  const runs = {}
  // A baseline accepts the findings in Redis, so that the command succeeds.
  const sweep = (name, ...flags) => {
    const args = ['sweep', 'redis.yml', '--reporter', 'json', '--baseline', 'known.yml', '--update-baseline', ...flags]
    runs[name] = JSON.parse(mustRun([process.execPath, CLI, ...args], { cwd })).scenarios[0].sweep.runs
  }
  const times = await medians(
    { faults: () => sweep('faults'), halts: () => sweep('halts', '--halt', 'power-loss', '--depth', '2') },
    3,
  )
  return [
    {
      name: 'default sweep of Redis',
      value: times.faults / 1000,
      unit: 's',
      atMost: 120,
      detail: `${runs.faults} runs`,
    },
    { name: 'power losses of Redis at depth 2', value: times.halts / 1000, unit: 's', detail: `${runs.halts} trees` },
  ]
}
