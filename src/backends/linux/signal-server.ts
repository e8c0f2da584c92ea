import fs from 'node:fs'
import { constants } from 'node:os'
import path from 'node:path'
import { sendSignal } from '../../os/kill.ts'
import { groupBy } from '../../run/group-by.ts'
import type { StopSignal } from '../../run/workload.ts'
import { statusField, statusText, traceesOf } from './tracees.ts'

const SHELL = /^(a|ba|da|k|mk|z)?sh$|^busybox$/

/** Such a shell would die of the signal without passing it on, and take the server's exit status with it. */
function isShellWithoutTrap(pid: number, signal: StopSignal): boolean {
  const caught = BigInt(`0x${statusText(pid, 'SigCgt') ?? 0}`)
  // Every shell catches SIGINT, only to wait for its child first.
  const hasTrap = signal !== 'SIGINT' && ((caught >> BigInt(constants.signals[signal] - 1)) & 1n) === 1n
  try {
    return !hasTrap && SHELL.test(path.basename(fs.readlinkSync(`/proc/${pid}/exe`)))
  } catch {
    return false
  }
}

/** Signals the topmost of a tracer's processes, past any shell that only started them. The rest are the server's to stop. */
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
