import fs from 'node:fs'
import { killNow } from '../../os/kill.ts'

/** How long the rest of a command's processes may go on after the top one has exited. */
export const OUTLIVING_GRACE_MS = 1000

export const OUTLIVING_NOTE = { outliving: 'processes that outlived the top one were killed' }

function statusField(pid: string, field: string): number | undefined {
  try {
    return Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(fs.readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1])
  } catch {
    return undefined
  }
}

/** The processes that a thread of ours traces: all that a workload started, whatever session they have moved to. */
export function traceesOf(tracerTid: number): number[] {
  return fs
    .readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && statusField(pid, 'TracerPid') === tracerTid)
    .map(Number)
}

export function isChildOf(pid: number, parent: number): boolean {
  return statusField(String(pid), 'PPid') === parent
}

export function killTracees(tracerTid: number): void {
  for (const pid of traceesOf(tracerTid)) killNow(pid)
}
