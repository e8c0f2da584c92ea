import type { EntryType, Op } from '../fs/file-system.ts'
import type { Stack } from '../os/stack-frames.ts'

/** Describes one call inside the sandbox. Keys that do not apply are left out. */
export interface TraceRecord {
  /** All calls of the run are numbered in order, from 1. */
  seq: number
  op: Op
  /** The path is relative to the sandbox. A call on a descriptor has the path that its file had at the time. */
  path: string
  /** A `rename` or `link` has this second path. */
  dest?: string
  /** A symbolic link at `path` led to this path. */
  resolved?: string
  /** The calls with the same op and path are numbered in order, from 1. */
  nth: number
  /** A read or write asked for this many bytes. */
  bytes?: number
  /** A read or write moved this many bytes. */
  moved?: number
  /** The call is an `open` with `O_CREAT` of a file that did not exist. */
  creates?: true
  /** The call failed with this errno, whether or not it was injected. */
  error?: string
  /**
   * Names the fault that the call got. `cut` means that the call was shortened to end at a rule's `afterBytes`. `space`
   * and `openFiles` mean that it hit that limit.
   */
  fault?: 'error' | 'short' | 'delay' | 'cut' | 'space' | 'openFiles'
  /** The rule with this index applied its effect. */
  rule?: number
  /** A `delay` added this many milliseconds. */
  delay?: number
  /** A failed sync or close lost this many unsynced bytes. */
  lost?: number
  /** The call's descriptor had already been closed. */
  stale?: true
  /** Gives the `file:line:column` of the code that made the call, outside Node and iofault, if that is known. */
  location?: string
  /** The fault triggered a known bug in Node itself, which this text describes. */
  runtimeBug?: string
  /** @internal */
  context?: CallContext
}

/** Holds details of a call that the checks and a sweep's plan need, but that users are not shown. */
export interface CallContext {
  /** Only a call on a descriptor has this, and only if the file is not a regular file. */
  fileType?: EntryType
  /** The call is a `close` of a descriptor that could not write. */
  isReadOnly?: true
  /** The call cannot need new space. For example, it writes into reserved space or reads an attribute. */
  needsNoSpace?: true
  /** The call releases a lock. */
  isUnlock?: true
  /** The call is a read or write with `O_DIRECT`. */
  isDirect?: true
  /**
   * The record is not a real call, but represents writes through a shared mapping. `mappedBy` is then the `open` of the
   * mapped descriptor.
   */
  isMapped?: true
  mappedBy?: TraceRecord
  /** The call renames an entry that this run created. */
  isNew?: true
  /** The stack shows the code that made the call, without the frames of Node and iofault. */
  stack?: Stack
  /**
   * In a test, the site is the line of the code under test that made the call. Under ptrace, it is a key that is equal
   * for calls from the same line and code path of a program, and usually differs for other calls.
   */
  site?: string
  /** In a test, this line of the test led to the call. */
  testLine?: string
  /** In a test, a `close` has the stack at which its descriptor was opened. */
  opened?: Stack
  /** Under a tracer, this names the program that made the call. */
  process?: string
  /**
   * The call is a second `close` that cannot have hit another file. The process has one thread, and the descriptor did
   * not reuse the number of one whose close had failed.
   */
  isAlone?: true
  /** The call is an `open` made by a Node stream. */
  isStream?: true
  /** Node gave the workload this error instead of the injected one. */
  reportedAs?: string
}

/** Returns the call's context, and creates it if the call has none. */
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

/**
 * Returns the faulted calls whose error reaches JavaScript. If an error follows a short write, libuv returns the byte
 * count instead.
 */
export function errorsSeenByNode(faultedCalls: readonly TraceRecord[]): TraceRecord[] {
  const keyOf = (op: Op, path: string, nth: number): string => `${op} ${nth} ${path}`
  const afterShort = new Set(
    faultedCalls.flatMap(({ op, path, nth, moved }) => (moved ? keyOf(op, path, nth + 1) : [])),
  )
  return faultedCalls.filter(({ op, path, nth, error }) => error !== undefined && !afterShort.has(keyOf(op, path, nth)))
}
