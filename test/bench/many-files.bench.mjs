import fs from 'node:fs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const workload = (files) => `import fs from 'node:fs'
export default function save() {
  for (let count = 0; count < ${files}; count++) fs.writeFileSync(count + '.txt', 'file ' + count)
}
`

export default async function measure() {
  const cwd = scratchFolder()
  function sweep(files) {
    fs.writeFileSync(`${cwd}/save-${files}.mjs`, workload(files))
    return () => mustRun([process.execPath, CLI, 'sweep', `save-${files}.mjs`, '--jobs', '1'], { cwd })
  }
  const times = await medians({ '167 files': sweep(167), '1,667 files': sweep(1667) }, 1)
  const many = times['1,667 files']
  return [
    { name: 'sweep of 1,667 files written in 5,001 calls', value: many / 1000, unit: 's', atMost: 20 },
    {
      name: 'the same, time against a tenth of the files',
      value: many / times['167 files'],
      unit: 'times',
      atMost: 12,
      detail: inMs(times),
    },
  ]
}
