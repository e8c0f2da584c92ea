import fs from 'node:fs'
import { killNow } from '../../os/kill.ts'

/** How long the rest of a command's processes may go on after the top one has exited. */
export const OUTLIVING_GRACE_MS = 1000

export const OUTLIVING_NOTE = { outliving: 'processes that outlived the main process were killed' }

/** The signals by which a program's own mistake ends it. */
export const CRASH_SIGNALS: readonly string[] = ['SIGSEGV', 'SIGBUS', 'SIGABRT', 'SIGILL', 'SIGFPE']

/** A file under `/proc/PID`. It is empty for a process that has gone, as any may at any time. */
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

/** The processes that a thread of ours traces: all that a workload started, whatever session they have moved to. */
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
