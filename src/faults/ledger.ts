import { constants } from 'node:fs'
import type { Op } from '../fs/file-system.ts'
import { crossesTmp } from '../fs/layout.ts'
import type { DecidedCall } from './decided-call.ts'
import { noteWhatCannotFail, possibleCut } from './describe-call.ts'
import { type Call, type Descriptor, DiskModel, type EntryLookup } from './disk-model.ts'
import type { FileFacts } from './file-history.ts'
import { STDOUT } from './glob.ts'
import { Injector } from './injector.ts'
import type { Limits, Rule } from './rule.ts'
import { Space } from './space.ts'
import { BoundedList, contextOf, type TraceRecord } from './trace.ts'
import { Writeback } from './writeback.ts'

export interface FaultPlan {
  faults: readonly Rule[]
  limits: Limits
  seed: number
  /** `$TMPDIR` is a separate file system. A rename or link into or out of it gets EXDEV, which is not a fault. */
  separateTmp?: boolean
  /** The sync of a folder succeeds even on Windows, as it does in memory. */
  allowsFolderSync?: boolean
  /** The trace keeps this many calls, and after that only the last few. The default is 10,000. */
  traceLimit?: number
}

export type { DecidedCall }

/** The ledger notifies a watcher of each call that it has handled, and of disk changes that are not traced calls. */
export interface LedgerWatcher {
  begin(decided: DecidedCall): void
  end(decided: DecidedCall): void
  syncedAll(): void
  /** The descriptor's file now has a shared, writable mapping. */
  mapped(descriptor: Descriptor): void
}

export interface OpenDescriptor extends Pick<Descriptor, 'stack' | 'runtimeBug' | 'isDir'> {
  path: string
}

/** Holds what the ledger learned about a run. An engine omits any field that it could not observe completely. */
export interface IoEvidence {
  /** The calls are in order. Past the trace limit only the last few are kept, so `seq` jumps. */
  trace: TraceRecord[]
  /** These calls got a fault or hit a limit. The list is bounded in the same way as `trace`. */
  faultedCalls: TraceRecord[]
  /** Counts how often each rule's effect applied. */
  fired?: number[]
  descriptors?: {
    open: OpenDescriptor[]
    /** These calls used a descriptor that had been closed. */
    stale: TraceRecord[]
    peakOpenFiles?: number
    /** The lists named here are accurate but may be incomplete, because some calls were not seen. */
    partial?: ('open' | 'stale')[]
  }
  /** All writes together accepted this many bytes. */
  bytesWritten?: number
  files?: Map<string, FileFacts>
}

const { O_RDONLY, O_RDWR, O_WRONLY } = constants
const LIST_LIMIT = 10_000

/**
 * Decides the calls of every engine. `begin` says what must happen to a call, and `end` records what did happen. The
 * ledger combines the injector, the limits, the disk model and the trace.
 */
export class Ledger {
  readonly disk: DiskModel
  readonly writeback: Writeback
  /** This is set only if space is limited, or once a rule has filled the disk. */
  space: Space | undefined
  watcher: LedgerWatcher | undefined
  /** This hook runs before each call is decided, and before a sync of all files. */
  beforeCall: (() => void) | undefined
  /** This becomes true once a fault or a limit has failed a call. */
  hasFailedACall = false
  readonly #injector: Injector
  readonly #limits: Limits
  readonly #separateTmp: boolean
  readonly #trace: BoundedList<TraceRecord>
  readonly #faultedCalls = new BoundedList<TraceRecord>(LIST_LIMIT)
  readonly #stale = new BoundedList<TraceRecord>(LIST_LIMIT)
  readonly #counts = new Map<Op, Map<string, number>>()
  #calls = 0
  #bytesWritten = 0

  constructor(plan: FaultPlan, lookUp: EntryLookup) {
    this.disk = new DiskModel(lookUp)
    this.writeback = new Writeback(this.disk, plan.faults)
    this.space = plan.limits.space === undefined ? undefined : new Space(this.disk, plan.limits.space)
    this.#injector = new Injector(plan.faults, plan.seed)
    this.#limits = plan.limits
    this.#separateTmp = plan.separateTmp === true
    this.#trace = new BoundedList(plan.traceLimit ?? LIST_LIMIT)
  }

  begin(call: Call): DecidedCall {
    this.beforeCall?.()
    const record = this.#record(call)
    if (call.descriptor?.closed) {
      record.stale = true
      this.#stale.push(record)
      return { call, record }
    }
    if (call.descriptor) {
      describeDescriptor(record, call.descriptor)
    } else {
      this.disk.prepare(call)
      if (this.disk.creates(call)) record.creates = true
      if (call.op === 'rename' && this.disk.startPathOf(record.path) === undefined) contextOf(record).isNew = true
    }
    noteWhatCannotFail(record, call, this.disk)
    const bytes = this.#wouldMove(call)
    const decision = this.#injector.decide({ op: call.op, paths: namesOf(record), site: call.site, bytes })
    const { error, delay, rule } = decision
    const maxBytes = possibleCut(call, decision.maxBytes)
    const decided: DecidedCall = { call, record, decision, error, maxBytes, delay }
    if (rule !== undefined)
      Object.assign(record, { rule, fault: error ? 'error' : delay === undefined ? 'short' : 'delay' })
    else if (maxBytes !== undefined) record.fault = 'cut'
    if (delay !== undefined) record.delay = delay
    if (error === undefined) this.#applyLimits(decided, maxBytes ?? bytes)
    else if (decision.fillsDisk) this.#fillDisk(call, error)
    if (call.descriptor) this.writeback.prepare(decided, call.descriptor)
    if (record.fault) this.#faultedCalls.push(record)
    this.watcher?.begin(decided)
    return decided
  }

  /** Rechecks a delayed call just before it runs, because other calls may have run during the delay. */
  resume(decided: DecidedCall): DecidedCall {
    const { call, record } = decided
    this.space?.release(decided)
    Object.assign(decided, { error: undefined, maxBytes: possibleCut(call, decided.decision?.maxBytes) })
    record.fault = 'delay'
    if (call.descriptor?.closed) {
      record.stale = true
      this.#stale.push(record)
      return Object.assign(decided, { decision: undefined })
    }
    if (!call.descriptor) this.disk.prepare(call)
    this.#applyLimits(decided, decided.maxBytes ?? this.#wouldMove(call))
    if (call.descriptor) this.writeback.prepare(decided, call.descriptor)
    return decided
  }

  /** Records the errno that the workload got, or the bytes moved. Returns the descriptor of a successful `open`. */
  end(decided: DecidedCall, error: string | undefined, moved = 0): Descriptor | undefined {
    const opened = this.#end(decided, error, moved)
    this.watcher?.end(decided)
    return opened
  }

  /** Marks everything as synced, as `sync(2)` does. */
  syncedAll(): void {
    this.beforeCall?.()
    this.disk.syncAll()
    this.watcher?.syncedAll()
  }

  #end(decided: DecidedCall, error: string | undefined, moved: number): Descriptor | undefined {
    const { call, record, decision } = decided
    this.space?.release(decided)
    if (error !== undefined && record.fault) this.hasFailedACall = true
    if (error !== undefined) record.error = error
    else if (call.bytes !== undefined) record.moved = moved
    if (!decision) return undefined
    this.#injector.countBytes(decision, moved)
    const { op, descriptor } = call
    if (descriptor && op === 'write') descriptor.file.wrote(moved === call.bytes && error === undefined)
    if (descriptor && (op === 'close' || op === 'sync')) {
      const lost = this.writeback.end(decided, descriptor, error)
      if (lost > 0) record.lost = lost
    } else if (error !== undefined) {
      return undefined
    } else if (op === 'open') {
      return Object.assign(this.disk.opened(record.resolved ?? record.path, call.flags ?? 0, call.through), {
        stack: record.context?.stack,
        isStream: record.context?.isStream,
      })
    } else if (descriptor && call.bytes !== undefined) {
      this.disk.transferred(call, descriptor, moved)
      if (op === 'write') this.#bytesWritten += moved
    } else {
      this.disk.changed(call)
    }
    return undefined
  }

  evidence(): Required<IoEvidence> {
    const open = [...this.disk.descriptors]
      .filter(({ name }) => name.path !== STDOUT)
      .map(({ name, stack, runtimeBug, isDir }) => ({
        path: name.path,
        stack,
        runtimeBug,
        isDir,
      }))
    return {
      trace: this.#trace.toArray(),
      faultedCalls: this.#faultedCalls.toArray(),
      fired: this.#injector.fired,
      descriptors: { open, stale: this.#stale.toArray(), peakOpenFiles: this.disk.peakOpenFiles },
      bytesWritten: this.#bytesWritten,
      files: this.disk.fileFacts(),
    }
  }

  #record({ op, descriptor, path = descriptor?.name.path ?? '.', dest, resolved, bytes }: Call): TraceRecord {
    let counts = this.#counts.get(op)
    if (!counts) {
      counts = new Map()
      this.#counts.set(op, counts)
    }
    const nth = (counts.get(path) ?? 0) + 1
    counts.set(path, nth)
    const seq = ++this.#calls
    // Most calls move bytes, and adding the `bytes` key later would cost an allocation.
    const record: TraceRecord = bytes === undefined ? { seq, op, path, nth } : { seq, op, path, nth, bytes }
    if (dest !== undefined) record.dest = dest
    if (resolved !== undefined && resolved !== path) record.resolved = resolved
    this.#trace.push(record)
    return record
  }

  #wouldMove(call: Call): number {
    const { op, descriptor, bytes = 0 } = call
    if (!descriptor || bytes === 0) return 0
    const { file, shared } = descriptor
    const access = shared.flags & (O_WRONLY | O_RDWR)
    if (op === 'write') return access === O_RDONLY ? 0 : bytes
    if (access === O_WRONLY || file.type === 'directory') return 0
    return file.type === 'file' ? Math.max(0, Math.min(bytes, file.size - this.disk.offsetOf(call, descriptor))) : bytes
  }

  #fillDisk(call: Call, error: string): void {
    this.space ??= new Space(this.disk, 0)
    this.space.fill(call, error)
  }

  #applyLimits(decided: DecidedCall, bytes: number): void {
    const { call, record } = decided
    const { openFiles = Infinity } = this.#limits
    if (this.#separateTmp && crossesTmp(record.path, record.dest)) {
      decided.error = 'EXDEV'
    } else if (call.op === 'open' && this.disk.openFiles >= openFiles) {
      if (!record.creates && this.disk.fileAt(record.resolved ?? record.path)?.type !== 'file') return
      decided.error = 'EMFILE'
      record.fault = 'openFiles'
    } else {
      this.space?.apply(decided, bytes)
    }
  }
}

function describeDescriptor(record: TraceRecord, { file, shared }: Descriptor): void {
  if (file.type !== 'file' && record.path !== STDOUT) contextOf(record).fileType = file.type
  if (record.op === 'close' && (shared.flags & (O_WRONLY | O_RDWR)) === O_RDONLY) contextOf(record).isReadOnly = true
}

/** Returns the paths by which rules can match a call. */
export function namesOf({ path, dest, resolved }: TraceRecord): string[] {
  const other = dest ?? resolved
  return other === undefined ? [path] : [path, other]
}
