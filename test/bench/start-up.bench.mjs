import fs from 'node:fs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const SCENARIO = `files: { src/a.txt: hello, src/big.bin: { size: 200KiB } }
run: { copy: { from: src, to: dst, maxOpenFiles: 2, iops: 1000 } }
faults: [{ op: write, path: dst/big.bin, afterBytes: 100000, error: ENOSPC }]
expect: { error: ENOSPC, progress: { files: 1, bytes: 100005 } }
`

export default async function measure() {
  const cwd = scratchFolder()
  for (let number = 0; number < 100; number++) fs.writeFileSync(`${cwd}/${number}.yml`, SCENARIO)
  const times = await medians({
    'node -e 0': () => mustRun([process.execPath, '-e', '0']),
    one: () => mustRun([process.execPath, CLI, 'run', '0.yml'], { cwd }),
    hundred: () => mustRun([process.execPath, CLI, 'run', '.'], { cwd }),
  })
  return [
    { name: 'one scenario, over node -e 0', value: times.one - times['node -e 0'], unit: 'ms', atMost: 350 },
    {
      name: '100 scenarios, over node -e 0',
      value: times.hundred - times['node -e 0'],
      unit: 'ms',
      atMost: 2000,
      detail: inMs(times),
    },
  ]
}
