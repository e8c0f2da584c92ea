import fs from 'node:fs'
import { runScenario } from 'iofault'
import { inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const JOBS = {
  'a traced call (dd bs=512 count=20000)': {
    command: ['dd', 'if=/dev/zero', 'of=out', 'bs=512', 'count=20000', 'status=none'],
    rounds: 7,
  },
  'a whole short run (cp of one file)': { command: ['cp', 'in', 'out'], rounds: 101 },
}

export default async function measure() {
  const cwd = scratchFolder()
  fs.writeFileSync(`${cwd}/in`, 'hello')
  const rows = []
  for (const [name, { command, rounds }] of Object.entries(JOBS)) {
    const times = await medians(
      {
        // This times a complete scenario: its sandbox, the run, the final tree and the checks.
        async ptrace() {
          const { status, reason } = await runScenario({ backend: 'ptrace', files: { in: 'hello' }, run: { command } })
          if (status !== 'passed') throw new Error(reason)
        },
        strace() {
          fs.rmSync(`${cwd}/out`, { force: true })
          mustRun(['strace', '-f', '--seccomp-bpf', '-e', 'trace=%file,%desc', '-o', 'log', ...command], { cwd })
        },
      },
      rounds,
    )
    rows.push({
      name: `${name}, time against strace -f --seccomp-bpf`,
      value: times.ptrace / times.strace,
      unit: 'times',
      atMost: 1,
      detail: inMs(times),
    })
  }
  return rows
}
