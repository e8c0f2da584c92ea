import type { Call } from '../../../faults/disk-model.ts'
import { STDOUT } from '../../../faults/glob.ts'
import type { TraceRecord } from '../../../faults/trace.ts'
import { RUNTIME_BUGS } from '../../../workloads/node-bugs.ts'
import type { Caller } from './call-site.ts'

/** `active` is true while a callback `readFile` stats or reads a descriptor that its caller opened. */
export const readOnCallersDescriptor = { active: false }

/** Recognises the faults that trigger one of Node's own bugs. */
export class RuntimeBugs {
  /** Holds the `seq` of the latest open that `readFileSync` made for itself. */
  #ownOpen = Number.NaN
  /** Holds the `seq` of the latest short write to `process.stdout`. libuv swallows an error on the next write. */
  #cutOutput = Number.NaN

  mark({ op, descriptor }: Call, record: TraceRecord, caller: Caller): void {
    if (op === 'open' && caller.isWithin('readFileSync')) this.#ownOpen = record.seq
    if (op === 'stat' && record.fault === 'error' && descriptor && record.seq === this.#ownOpen + 1) {
      descriptor.runtimeBug = RUNTIME_BUGS.leakOnStat
    }
    if (record.path === STDOUT && record.fault && caller.isWithin('SyncWriteStream._write')) {
      if (record.fault !== 'error') this.#cutOutput = record.seq
      if (record.seq - this.#cutOutput <= 1) record.runtimeBug = RUNTIME_BUGS.cutOutput
    }
    if (record.fault === 'error' && readOnCallersDescriptor.active) record.runtimeBug = RUNTIME_BUGS.swallowedRead
    if (op !== 'read') return
    if ((record.fault === 'short' || record.fault === 'cut') && caller.isWithin('readFileHandle')) {
      record.runtimeBug = RUNTIME_BUGS.truncatedRead
    }
  }
}
