import path from 'node:path'
import { callError, codeOf } from '../fs/errno.ts'
import { type FileSystem, OPS, type Op, type Stats } from '../fs/file-system.ts'
import { forEachOp, invoke } from '../fs/for-each-op.ts'
import { type Located, locate } from '../fs/locate.ts'
import type { Call, Descriptor } from './disk-model.ts'
import { type DecidedCall, type FaultPlan, Ledger } from './ledger.ts'

export interface LayerOptions {
  backend: FileSystem
  /** The sandbox: an absolute path without links. */
  root: string
  plan: FaultPlan
  /** Let `rename` and `link` have one of their paths outside the sandbox. */
  allowCrossing?: boolean
  /** Sees each call once it is decided, before it runs. */
  observe?: (decided: DecidedCall) => void
}

/**
 * A `FileSystem` that passes each call through the ledger on its way to a backend. It reaches nothing outside the
 * sandbox: such a path is EACCES, and a descriptor that it did not open is EBADF.
 */
export class FaultLayer {
  readonly ledger: Ledger
  /** Never waits: a `delay` adds to what `takeDelay` gives. */
  readonly fs = forEachOp<FileSystem>(
    (op) =>
      (...args) =>
        this.#call(op, args),
  )
  /** A closed descriptor stays until its number is used again, so that a late call on it can be told. */
  readonly descriptors = new Map<number, Descriptor>()
  readonly #options: LayerOptions
  #delay = 0

  constructor(options: LayerOptions) {
    this.#options = options
    this.ledger = new Ledger(options.plan, (relative) => this.peek(relative))
  }

  /** The milliseconds by which the calls since the last time must seem slower. */
  takeDelay(): number {
    const delay = this.#delay
    this.#delay = 0
    return delay
  }

  /** A relative `target` starts from the sandbox. */
  locate(target: string, follow: boolean): Located {
    const { backend, root } = this.#options
    const readLink = (relative: string): string | undefined =>
      this.peek(relative)?.type === 'symlink' ? backend.readlink(`${root}/${relative}`) : undefined
    return locate(path.isAbsolute(target) ? target : `${root}/${target}`, { root, follow, readLink })
  }

  /** Looks at an entry without tracing or faulting the look. */
  peek(relative: string): Stats | undefined {
    const { backend, root } = this.#options
    const { stackTraceLimit } = Error
    // Most misses are thrown away, and collecting their stacks would cost more than the call.
    Error.stackTraceLimit = 0
    try {
      return backend.stat(path.isAbsolute(relative) ? relative : `${root}/${relative}`, false)
    } catch {
      return undefined
    } finally {
      Error.stackTraceLimit = stackTraceLimit
    }
  }

  /** Closes what the workload left open, behind the ledger's back. */
  closeAll(): void {
    for (const [fd, descriptor] of this.descriptors) if (!descriptor.closed) this.#options.backend.close(fd)
    this.descriptors.clear()
  }

  #call(op: Op, args: unknown[]): unknown {
    const pathOrFd = args[0]
    if (typeof pathOrFd === 'number') {
      const descriptor = this.descriptors.get(pathOrFd)
      if (!descriptor) throw callError('EBADF', op, args)
      return this.#run(withOperands({ op, descriptor }, args), args, args)
    }
    const { follows, hasDest } = OPS[op]
    const first = this.locate(pathOrFd as string, follows?.(args) ?? false)
    const second = hasDest ? this.locate(args[1] as string, false) : undefined
    const allowed = this.#options.allowCrossing
      ? first.inside || second?.inside
      : first.inside && second?.inside !== false
    if (!allowed) return this.#outside(op, args, first)
    const call: Call = { op, path: first.path, resolved: first.resolved, dest: second?.path }
    const located = second ? [first.fullPath, second.fullPath] : [first.fullPath, ...args.slice(1)]
    return this.#run(withOperands(call, args), args, located)
  }

  #outside(op: Op, args: unknown[], { resolved }: Located): Stats {
    // Code that walks up from the sandbox, as a check for copying into itself does, may look at its ancestors.
    const isAncestor = !path.relative(resolved, this.#options.root).startsWith('..')
    if (op === 'stat' && isAncestor) return this.#options.backend.stat(resolved, false)
    const error = callError('EACCES', op, args)
    error.message += ' (the path leaves the sandbox)'
    throw error
  }

  #run(call: Call, asGiven: unknown[], args: unknown[]): unknown {
    const { backend, observe } = this.#options
    const decided = this.ledger.begin(call)
    observe?.(decided)
    if (decided.delay) this.#delay += decided.delay
    const injected = decided.record.stale ? 'EBADF' : decided.error
    let result: unknown
    try {
      // Linux frees the descriptor even when close fails.
      if (injected === undefined || (call.op === 'close' && !decided.record.stale)) {
        result = invoke(backend, call.op, decided.maxBytes === undefined ? args : withLength(args, decided.maxBytes))
      }
    } catch (error) {
      this.ledger.end(decided, codeOf(error) ?? 'EIO')
      throw error
    }
    const descriptor = this.ledger.end(decided, injected, call.bytes === undefined ? 0 : ((result as number) ?? 0))
    if (injected !== undefined) throw callError(injected, call.op, asGiven)
    if (descriptor) this.descriptors.set(result as number, descriptor)
    return result
  }
}

function withOperands(call: Call, args: unknown[]): Call {
  if (OPS[call.op].transfers) {
    call.bytes = (args[1] as Uint8Array).length
    call.position = args[2] as number | null
  } else if (call.op === 'open') {
    call.flags = args[1] as number
  } else if (call.op === 'truncate') {
    call.length = args[1] as number
  }
  return call
}

function withLength([fd, bytes, position]: unknown[], length: number): unknown[] {
  return [fd, (bytes as Uint8Array).subarray(0, length), position]
}
