import fs from 'node:fs'
import path from 'node:path'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const COMMAND = 'cp in out.tmp && sync out.tmp && mv out.tmp out'

function writeFixture(folder, files) {
  fs.mkdirSync(folder)
  for (let index = 0; index < files; index++) {
    const file = path.join(folder, `d${Math.floor(index / 100)}`, `f${index}`)
    fs.mkdirSync(path.dirname(file), { recursive: true })
    fs.writeFileSync(file, `${index}\n`.repeat(100))
  }
}

export default async function measure() {
  const cwd = scratchFolder()
  let runs
  function sweepBeside(files) {
    writeFixture(`${cwd}/${files}`, files)
    const scenario = { backend: 'ptrace', fixture: `./${files}`, files: { in: 'hello' }, run: { command: COMMAND } }
    fs.writeFileSync(`${cwd}/${files}.json`, JSON.stringify(scenario))
    return () => {
      const output = mustRun([process.execPath, CLI, 'sweep', `${files}.json`, '--jobs', '1'], { cwd })
      runs = Number(/(\d+) runs/.exec(output)[1])
    }
  }
  const times = await medians(
    {
      'no files': sweepBeside(0),
      '1,000 files': sweepBeside(1000),
      '10,000 files': sweepBeside(10_000),
      'cp -r': (round) => mustRun(['cp', '-r', '10000', `copy${round}`], { cwd }),
    },
    3,
  )
  return [
    {
      name: 'a command sweep on ptrace, for each run',
      value: times['no files'] / runs,
      unit: 'ms',
      detail: `${runs} runs`,
    },
    {
      name: 'what 10,000 untouched fixture files add to it',
      value: (times['10,000 files'] - times['no files']) / times['cp -r'],
      unit: 'times cp -r',
      atMost: 10,
      detail: inMs(times),
    },
    {
      name: 'the sweep beside 10,000 files against 1,000',
      value: times['10,000 files'] / times['1,000 files'],
      unit: 'times',
      atMost: 12,
    },
  ]
}
