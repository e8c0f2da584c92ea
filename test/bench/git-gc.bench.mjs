import { writeRepository } from './repository.mjs'
import { CLI, inMs, mustRun, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const COMMITS = 20
const ROUNDS = 15
const STRACE = ['strace', '-f', '--seccomp-bpf', '-e', 'trace=%file,%desc', '-o', '../log']

export default async function measure() {
  const cwd = scratchFolder()
  writeRepository(`${cwd}/repository`, COMMITS)
  const gcIn = (name, prefix) => {
    for (let round = 0; round < ROUNDS; round++) mustRun(['cp', '-r', 'repository', name + round], { cwd })
    return (round) => mustRun([...prefix, 'git', 'gc'], { cwd: `${cwd}/${name}${round}` })
  }
  const alone = await medians({ 'under strace': gcIn('straced', STRACE), bare: gcIn('bare', []) }, ROUNDS)
  const sweep = [process.execPath, CLI, 'sweep', '--fixture', 'repository', '--jobs', '1', '--reporter', 'json']
  const began = performance.now()
  // The sweep finds bugs in git, so it exits with 1.
  const { calls, runs } = JSON.parse(mustRun([...sweep, '--', 'git', 'gc'], { cwd, status: 1 })).scenarios[0].sweep
  const ms = performance.now() - began
  const detail = `${runs} runs for ${calls} calls; each: ${inMs({ swept: ms / runs, ...alone })}`
  return [
    { name: 'a sweep of git gc on ptrace', value: ms / 1000, unit: 's', detail },
    {
      name: 'the same, time for each run against strace',
      value: ms / runs / alone['under strace'],
      unit: 'times',
      atMost: 0.6,
    },
  ]
}
