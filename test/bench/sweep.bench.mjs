import fs from 'node:fs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const workload = (writes) => `import fs from 'node:fs'
const line = Buffer.alloc(100, 'x')
export default function save({ dir }) {
  const fd = fs.openSync(dir + '/out', 'w')
  try {
    for (let count = 0; count < ${writes}; count++) fs.writeFileSync(fd, line)
  } finally {
    fs.closeSync(fd)
  }
}
`
const STRACE_RUNS = 10
const BARE_RUNS = 200

export default async function measure() {
  const cwd = scratchFolder()
  fs.writeFileSync(`${cwd}/save.mjs`, workload(100))
  fs.writeFileSync(`${cwd}/long.mjs`, workload(100_000))
  fs.writeFileSync(
    `${cwd}/main.mjs`,
    "import save from './save.mjs'\ntry { save({ dir: process.cwd() }) } catch { process.exit(7) }",
  )
  const { default: save } = await import(`${cwd}/save.mjs`)
  const sweep = (...args) =>
    JSON.parse(mustRun([process.execPath, CLI, 'sweep', '--reporter', 'json', ...args], { cwd })).scenarios[0].sweep
  let runs = 0
  const total = await medians(
    {
      sweep() {
        runs = sweep('save.mjs', '--all', '--jobs', '1').runs
      },
      strace() {
        for (let run = 1; run <= STRACE_RUNS; run++) {
          const inject = ['-e', 'trace=write', '-e', `inject=write:error=EIO:when=${run * 10}`, '-P', `${cwd}/out`]
          mustRun(['strace', '-f', '--seccomp-bpf', '-o', '/dev/null', ...inject, process.execPath, 'main.mjs'], {
            cwd,
            status: 7,
          })
        }
      },
      bare() {
        for (let run = 0; run < BARE_RUNS; run++) save({ dir: cwd })
      },
    },
    5,
  )
  const each = {
    'swept on memfs': total.sweep / runs,
    'under strace': total.strace / STRACE_RUNS,
    'the workload alone': total.bare / BARE_RUNS,
  }
  const { long } = await medians({ long: () => sweep('long.mjs') }, 1)
  return [
    {
      name: 'sweep of 100 writes, speed for each run against strace',
      value: each['under strace'] / each['swept on memfs'],
      unit: 'times',
      atLeast: 20,
      detail: `${runs} runs; each: ${inMs(each)}`,
    },
    {
      name: 'the same, time against the workload alone on the real disk',
      value: each['swept on memfs'] / each['the workload alone'],
      unit: 'times',
    },
    { name: 'sampled sweep of 100,000 writes', value: long / 1000, unit: 's' },
  ]
}
