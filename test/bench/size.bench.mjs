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

const SAVE = `import fs from 'node:fs'
export default function save() {
  fs.writeFileSync('out.tmp', fs.readFileSync('in'), { flush: true })
  fs.renameSync('out.tmp', 'out')
}
`
const SWEEPS = {
  'a command on ptrace': { backend: 'ptrace', run: { command: COMMAND } },
  'a command on strace': { backend: 'strace', run: { command: COMMAND } },
  'a module on memfs': { backend: 'memfs', run: { module: './save.mjs' } },
  'a module on real': { backend: 'real', run: { module: './save.mjs' } },
}
const SIZES = { 'no files': 0, '1,000 files': 1000, '10,000 files': 10_000 }

async function measureOne(cwd, name, scenario) {
  let runs
  const sweepBeside = (files) => () => {
    fs.writeFileSync(
      `${cwd}/sweep.json`,
      JSON.stringify({ ...scenario, fixture: `./${files}`, files: { in: 'hello' } }),
    )
    runs = Number(/(\d+) runs/.exec(mustRun([process.execPath, CLI, 'sweep', 'sweep.json', '--jobs', '1'], { cwd }))[1])
  }
  const sweeps = Object.entries(SIZES).map(([label, files]) => [label, sweepBeside(files)])
  const copy = (round) => mustRun(['cp', '-r', '10000', `${name} ${round}`], { cwd })
  const times = await medians({ ...Object.fromEntries(sweeps), 'cp -r': copy }, 3)
  return [
    { name: `a sweep of ${name}, for each run`, value: times['no files'] / runs, unit: 'ms', detail: `${runs} runs` },
    {
      name: 'what 10,000 untouched fixture files add to it',
      value: (times['10,000 files'] - times['no files']) / times['cp -r'],
      unit: 'times cp -r',
      // strace filters the log of a run with faults, so every file must be checked after each such run.
      atMost: scenario.backend === 'strace' ? undefined : 10,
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

export default async function measure() {
  const cwd = scratchFolder()
  fs.writeFileSync(`${cwd}/save.mjs`, SAVE)
  for (const files of Object.values(SIZES)) writeFixture(`${cwd}/${files}`, files)
  const rows = []
  for (const [name, scenario] of Object.entries(SWEEPS)) rows.push(...(await measureOne(cwd, name, scenario)))
  return rows
}
