import fs from 'node:fs'
import { killNow } from '../../os/kill.ts'

/** A command's other processes may keep running for this long after the top process has exited. */
export const OUTLIVING_GRACE_MS = 1000

export const OUTLIVING_NOTE = { outliving: 'processes that outlived the main process were killed' }

/** These signals mean that a bug in the program ended it. */
export const CRASH_SIGNALS: readonly string[] = ['SIGSEGV', 'SIGBUS', 'SIGABRT', 'SIGILL', 'SIGFPE']

/** Reads a file under `/proc/PID`. Returns an empty buffer if the process is gone, which can happen at any time. */
export function readProc(pid: number | string, name: string): Buffer {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`)
  } catch {
    return Buffer.alloc(0)
  }
}

export function statusText(pid: number | string, field: string): string | undefined {
  return new RegExp(`^${field}:\\s*(\\w+)`, 'm').exec(readProc(pid, 'status').toString('latin1'))?.[1]
}

export const statusField = (pid: number | string, field: string): number => Number(statusText(pid, field))

/** Lists a tracer thread's processes. That covers all that a workload started, even those in another session. */
export function traceesOf(tracerTid: number): number[] {
  return fs
    .readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && statusField(pid, 'TracerPid') === tracerTid)
    .map(Number)
}

export function isChildOf(pid: number, parent: number): boolean {
  return statusField(pid, 'PPid') === parent
}

export function killTracees(tracerTid: number): void {
  for (const pid of traceesOf(tracerTid)) killNow(pid)
}
