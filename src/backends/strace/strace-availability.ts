import { spawnSync } from 'node:child_process'
import type { Availability } from '../../run/backend.ts'
import { NOT_LINUX, PTRACE_FORBIDDEN_REMEDY } from '../linux/remedies.ts'

const OLDEST = [5, 10] as const

export function straceAvailability(): Availability {
  if (process.platform !== 'linux') return NOT_LINUX
  const options = { encoding: 'utf8', timeout: 10_000 } as const
  const version = /version (\d+)\.(\d+)/.exec(spawnSync('strace', ['-V'], options).stdout ?? '')
  const install = 'with your package manager, as in: apt install strace'
  if (!version) return { works: false, why: 'strace is not installed', remedy: `install it ${install}` }
  const [, major, minor] = version.map(Number) as [number, number, number]
  if (major < OLDEST[0] || (major === OLDEST[0] && minor < OLDEST[1])) {
    const remedy = `install ${OLDEST.join('.')} or newer ${install}`
    return { works: false, why: `strace ${major}.${minor} is too old`, remedy }
  }
  const trial = spawnSync('strace', ['-f', '-o', '/dev/null', '-e', 'trace=none', '/bin/sh', '-c', ':'], options)
  if (trial.status === 0) return { works: true, detail: `strace ${major}.${minor}` }
  const why = `strace is not allowed to trace here (${trial.stderr?.trim().split('\n').at(-1) || 'it gave no reason'})`
  return { works: false, why, remedy: PTRACE_FORBIDDEN_REMEDY }
}
