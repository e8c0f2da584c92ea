import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { writeRepository } from './repository.mjs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const TEXT = Array.from({ length: 20_000 }, (_, line) => `line ${line} of the text\n`).join('')
const BASELINE_RUNS = 20

/** `fill` creates the files that the command starts from. */
const PROGRAMS = {
  'git commit': {
    command: ['git', 'commit', '-qam', 'change'],
    fill(cwd) {
      writeRepository(cwd, 3)
      fs.appendFileSync(`${cwd}/0.txt`, 'one more line\n')
    },
  },
  sqlite3: {
    command: ['sqlite3', 'db', 'insert into t values (1)'],
    fill: (cwd) => mustRun(['sqlite3', 'db', 'create table t(a)'], { cwd }),
  },
  gzip: { command: ['gzip', 'text'], fill: (cwd) => fs.writeFileSync(`${cwd}/text`, TEXT) },
  'tar x': {
    command: ['tar', 'xf', 'in.tar'],
    fill(cwd) {
      const source = scratchFolder()
      fs.mkdirSync(`${source}/tree`)
      for (const size of [100, 3000, 30_000]) fs.writeFileSync(`${source}/tree/${size}`, TEXT.slice(0, size))
      mustRun(['tar', 'cf', `${cwd}/in.tar`, 'tree'], { cwd: source })
    },
  },
  'sed -i': {
    command: ['sed', '-i', 's/line/row/', 'text'],
    fill: (cwd) => fs.writeFileSync(`${cwd}/text`, TEXT.slice(0, 30_000)),
  },
  'python3 -m json.tool': {
    command: ['python3', '-m', 'json.tool', 'in.json', 'out.json'],
    fill: (cwd) => fs.writeFileSync(`${cwd}/in.json`, JSON.stringify(TEXT.split('\n').slice(0, 1000))),
  },
}

// A shell starts the baseline's processes, because Node would add its own cost to each start.
const LOOP = `for run in $(seq ${BASELINE_RUNS}); do
  cp -r "$FIXTURE" $run && cd $run && strace -f --seccomp-bpf -e trace=write -o ../log "$@" && cd .. || exit
done`

async function measureOne(name, { command, fill }) {
  const fixture = scratchFolder()
  fill(fixture)
  let report
  const total = await medians(
    {
      swept() {
        const args = [CLI, 'sweep', '--fixture', fixture, '--jobs', '1', '--reporter', 'json', '--', ...command]
        const { stdout, stderr, status } = spawnSync(process.execPath, args, { cwd: scratchFolder(), encoding: 'utf8' })
        report = status <= 1 && JSON.parse(stdout).scenarios[0]
        if (!report?.sweep?.runs || report.reason) throw new Error(`the sweep of ${name} failed: ${stderr}${stdout}`)
      },
      strace() {
        mustRun(['sh', '-c', LOOP, 'sh', ...command], {
          cwd: scratchFolder(),
          env: { ...process.env, FIXTURE: fixture },
        })
      },
    },
    3,
  )
  const { runs } = report.sweep
  const each = { swept: total.swept / runs, 'copied and under strace': total.strace / BASELINE_RUNS }
  return {
    name: `${name} alone`,
    value: each['copied and under strace'] / each.swept,
    unit: 'times',
    detail: `${runs} runs, ${report.findings?.length ?? 0} findings; each: ${inMs(each)}`,
  }
}

export default async function measure() {
  const rows = []
  for (const [name, program] of Object.entries(PROGRAMS)) rows.push(await measureOne(name, program))
  const value = rows.reduce((product, row) => product * row.value, 1) ** (1 / rows.length)
  const name = `sweeps of ${rows.length} programs, geometric mean of the speed for each run against cp -r and strace`
  return [{ name, value, unit: 'times', atLeast: 1.2 }, ...rows]
}
