import type { EntryType, Op } from '../fs/file-system.ts'
import type { Stack } from '../os/stack-frames.ts'

/** One call inside the sandbox. Keys that do not apply are left out. */
export interface TraceRecord {
  /** Its place among all calls of the run, from 1. */
  seq: number
  op: Op
  /** Relative to the sandbox; for a descriptor, its file's path at the time. */
  path: string
  /** The second path of a `rename` or `link`. */
  dest?: string
  /** Where a symbolic link at `path` led. */
  resolved?: string
  /** Its place among the calls with this op and path, from 1. */
  nth: number
  /** The bytes that a read or write asked for. */
  bytes?: number
  /** The bytes that it moved. */
  moved?: number
  /** An `open` of a file that did not exist, with leave to create it. */
  creates?: true
  /** The errno that it failed with, injected or not. */
  error?: string
  /** What was done to it. `cut` is the cut at an `afterBytes` mark; `space` and `openFiles` are the limits. */
  fault?: 'error' | 'short' | 'delay' | 'cut' | 'space' | 'openFiles'
  /** The index of the rule whose effect applied. */
  rule?: number
  /** Milliseconds added by a `delay`. */
  delay?: number
  /** The unsynced bytes that this failed sync or close lost. */
  lost?: number
  /** Its descriptor had already been closed. */
  stale?: true
  /** `file:line:column` of the code that made the call, outside Node and iofault, where that is known. */
  location?: string
  /** The fault met one of Node's own known bugs, which this describes. */
  runtimeBug?: string
  /** @internal */
  context?: CallContext
}

/** What the checks and the plan of a sweep need of a call, beyond what users are shown. */
export interface CallContext {
  /** Of a call on a descriptor that is no regular file's. */
  fileType?: EntryType
  /** A `close` of a descriptor that could not write. */
  isReadOnly?: true
  /** It can take no new space: a write into what was reserved, say, or a look at an attribute. */
  needsNoSpace?: true
  /** A `lock` that gives one up. */
  isUnlock?: true
  /** A read or write with `O_DIRECT`. */
  isDirect?: true
  /** It is no call, but stands for writes through a shared mapping. `mappedBy` is the `open` of the mapped descriptor. */
  isMapped?: true
  mappedBy?: TraceRecord
  /** A `rename` of an entry that this run made. */
  isNew?: true
  /** The code that made it, outside Node and iofault. */
  stack?: Stack
  /**
   * In a test: the line of the code under test that made it. Under ptrace: the same for calls from one line of a program
   * by one way, and mostly another for any other.
   */
  site?: string
  /** In a test: the line of the test that led to it. */
  testLine?: string
  /** In a test, of a `close`: where its descriptor was opened. */
  opened?: Stack
  /** Under a tracer, the program that made it. */
  process?: string
  /** A second `close` in a process with one thread, of a number that no earlier file has had in its place. */
  isAlone?: true
  /** An `open` by a stream of Node's. */
  isStream?: true
  /** The error that Node gave the workload in place of the injected one. */
  reportedAs?: string
}

/** Gives the call's context, to be added to. */
export function contextOf(call: { context?: CallContext }): CallContext {
  call.context ??= {}
  return call.context
}

/** @internal */
export function withoutContext({ context, ...call }: TraceRecord): TraceRecord {
  return call
}

/** Keeps the first `limit` items and the last few, so that a workload in an endless loop cannot fill the memory. */
export class BoundedList<Item> {
  static readonly TAIL = 100
  readonly #head: Item[] = []
  readonly #tail: Item[] = []
  readonly #limit: number
  #overflow = 0

  constructor(limit: number) {
    this.#limit = limit
  }

  push(item: Item): void {
    if (this.#head.length < this.#limit) this.#head.push(item)
    else this.#tail[this.#overflow++ % BoundedList.TAIL] = item
  }

  toArray(): Item[] {
    const oldest = this.#overflow % BoundedList.TAIL
    return this.#head.concat(this.#tail.slice(oldest), this.#tail.slice(0, oldest))
  }
}

/** The faulted calls whose error JavaScript is given. libuv turns an error that follows a short write into a count. */
export function errorsSeenByNode(faultedCalls: readonly TraceRecord[]): TraceRecord[] {
  const keyOf = (op: Op, path: string, nth: number): string => `${op} ${nth} ${path}`
  const afterShort = new Set(
    faultedCalls.flatMap(({ op, path, nth, moved }) => (moved ? keyOf(op, path, nth + 1) : [])),
  )
  return faultedCalls.filter(({ op, path, nth, error }) => error !== undefined && !afterShort.has(keyOf(op, path, nth)))
}
