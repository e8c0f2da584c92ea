import fs from 'node:fs'
import { constants } from 'node:os'
import path from 'node:path'
import { sendSignal } from '../../os/kill.ts'
import { groupBy } from '../../run/group-by.ts'
import type { StopSignal } from '../../run/workload.ts'
import { statusField, statusText, traceesOf } from './tracees.ts'

const SHELL = /^(a|ba|da|k|mk|z)?sh$|^busybox$/

/** A shell with no trap would die of the signal without passing it on, and the server's exit status would be lost. */
function isShellWithoutTrap(pid: number, signal: StopSignal): boolean {
  const caught = BigInt(`0x${statusText(pid, 'SigCgt') ?? 0}`)
  // Every shell catches SIGINT, but only so that it can wait for its child before it dies.
  const hasTrap = signal !== 'SIGINT' && ((caught >> BigInt(constants.signals[signal] - 1)) & 1n) === 1n
  try {
    return !hasTrap && SHELL.test(path.basename(fs.readlinkSync(`/proc/${pid}/exe`)))
  } catch {
    return false
  }
}

/**
 * Signals a tracer's topmost processes, skipping any shell that only started them. The server must stop its other
 * processes itself.
 */
export function signalServer(tracerTid: number, signal: StopSignal): void {
  const tracees = traceesOf(tracerTid)
  const byParent = groupBy(tracees, (pid) => String(statusField(pid, 'PPid')))
  function targetsAt(pid: number): number[] {
    const children = byParent.get(String(pid))
    return children && isShellWithoutTrap(pid, signal) ? children.flatMap(targetsAt) : [pid]
  }
  const topmost = [...byParent].flatMap(([parent, pids]) => (tracees.includes(Number(parent)) ? [] : pids))
  for (const pid of topmost.flatMap(targetsAt)) sendSignal(pid, signal)
}
