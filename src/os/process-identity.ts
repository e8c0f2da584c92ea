// A process id alone names no process: ids are used again, and each container and host has its own.
import fs from 'node:fs'
import { codeOf } from '../fs/errno.ts'
import { realFs } from '../fs/real-fs.ts'

export interface ProcessIdentity {
  /** The boot of the kernel and the namespaces within which `pid` and `startedAt` have their meaning. */
  realm: string
  pid: number
  /** In clock ticks since the boot. */
  startedAt: string
}

// Taken now, because the code under test may replace them.
const { readFileSync } = fs
const kill = process.kill.bind(process)

const read = (file: string): string => readFileSync(file, 'latin1')

/** It is the 22nd field, and the program's name in the second may hold anything. */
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

/** Null where the system does not tell, as on any but Linux. */
export function ownIdentity(): ProcessIdentity | null {
  if (own === undefined) own = identify()
  return own
}

/** For a process of this one's realm. Any doubt counts as running. */
export function isSurelyGone(pid: number, startedAt: string): boolean {
  try {
    kill(pid, 0)
    return (startOf(pid) ?? startedAt) !== startedAt
  } catch (error) {
    return codeOf(error) === 'ESRCH'
  }
}
