// A process id alone does not identify a process: ids are reused, and each container and host has its own.
import fs from 'node:fs'
import { codeOf } from '../fs/errno.ts'
import { realFs } from '../fs/real-fs.ts'

export interface ProcessIdentity {
  /** The realm identifies the kernel boot and the namespaces in which `pid` and `startedAt` are valid. */
  realm: string
  pid: number
  /** The start time is in clock ticks since boot. */
  startedAt: string
}

// These functions are saved at load time, because the code under test may replace them.
const { readFileSync } = fs
const kill = process.kill.bind(process)

const read = (file: string): string => readFileSync(file, 'latin1')

/** The start time is field 22. Fields are counted from the last `)`, as the program's name may hold any character. */
const startOf = (pid: number): string | undefined => read(`/proc/${pid}/stat`).split(')').at(-1)?.split(' ')[20]

function identify(): ProcessIdentity | null {
  try {
    const { pid } = process
    const startedAt = startOf(pid)
    // A `/proc` that was mounted for another namespace has other ids.
    if (!startedAt || realFs.readlink('/proc/self') !== String(pid)) return null
    const namespaces = realFs.readdir('/proc/self/ns').filter(({ name }) => name === 'pid' || name === 'time')
    const ids = namespaces.map(({ name }) => realFs.readlink(`/proc/self/ns/${name}`)).sort()
    return { realm: [read('/proc/sys/kernel/random/boot_id').trim(), ...ids].join(), pid, startedAt }
  } catch {
    return null
  }
}

let own: ProcessIdentity | null | undefined

/** Returns null if the system does not provide an identity. Only Linux provides one. */
export function ownIdentity(): ProcessIdentity | null {
  if (own === undefined) own = identify()
  return own
}

/** The process must be in the same realm as this one. Returns false if there is any doubt. */
export function isSurelyGone(pid: number, startedAt: string): boolean {
  try {
    kill(pid, 0)
    return (startOf(pid) ?? startedAt) !== startedAt
  } catch (error) {
    return codeOf(error) === 'ESRCH'
  }
}
