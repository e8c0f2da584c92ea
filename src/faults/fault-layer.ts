import { posix } from 'node:path'
import { callError, codeOf, errnoOf, explained } from '../fs/errno.ts'
import {
  type AllocateMode,
  type FileSystem,
  type LockKind,
  OPS,
  type Op,
  type Stats,
  type XattrRequest,
} from '../fs/file-system.ts'
import { forEachOp, invoke } from '../fs/for-each-op.ts'
import { type Layout, toAbsolute } from '../fs/layout.ts'
import { IGNORES_CASE, Spellings } from '../fs/letter-case.ts'
import { ALLOCATE_FLAGS } from '../fs/linux-flags.ts'
import { type Located, locate } from '../fs/locate.ts'
import { type Mount, throughMounts } from '../fs/mounts.ts'
import { IS_WINDOWS, toPosixPath } from '../fs/system-paths.ts'
import type { Call, Descriptor } from './disk-model.ts'
import { type DecidedCall, type FaultPlan, Ledger } from './ledger.ts'
import { liveContents } from './live-contents.ts'
import { Postponed } from './postponed.ts'

export interface LayerOptions extends Layout {
  backend: FileSystem
  mounts?: readonly Mount[]
  plan: FaultPlan
  /** Allows `rename` and `link` to have one of their paths outside the sandbox. */
  allowCrossing?: boolean
  /** Allows `callOn` to make calls that are entirely outside the sandbox. */
  allowOutside?: boolean
  /** Returns a call's `site`. It runs before the call is decided. */
  siteOf?: (call: Call) => string | undefined
  /** Receives each call after it is decided and before it runs. */
  observe?: (decided: DecidedCall) => void
}

type OnBackend = (decided: DecidedCall, asGiven: unknown[]) => unknown

const upTo = (bytes: Uint8Array, most: number | undefined): Uint8Array =>
  most === undefined ? bytes : bytes.subarray(0, most)
const inOneChunk = (bytes: Uint8Array) => (): Uint8Array[] => [bytes]

/**
 * Provides a `FileSystem` that passes each call through the ledger on its way to a backend. It cannot reach outside the
 * sandbox: an outside path fails with EACCES, and a descriptor that it did not open fails with EBADF.
 */
export class FaultLayer {
  readonly ledger: Ledger
  /** Calls made directly on this underlying file system are neither traced nor faulted. */
  readonly backend: FileSystem
  /**
   * These calls never wait. A `delay` adds to the result of `takeDelay`, unless the call is made within `postponing`.
   */
  readonly fs: FileSystem = forEachOp<FileSystem>(
    (op) =>
      (...args) =>
        this.#call(op, args),
    {
      // These two are written out for speed, since they make up nearly all of a busy workload's calls.
      read: (fd, into, position) => this.#transfer('read', fd, into, position),
      write: (fd, bytes, position) => this.#transfer('write', fd, bytes, position),
    },
  )
  /** A closed descriptor stays here until its number is reused, so that a use after close can be detected. */
  readonly descriptors = new Map<number, Descriptor>()
  /** This object is rebuilt for each run and is slow to access, so reads and writes use the copied fields below. */
  readonly #options: LayerOptions
  readonly #observe: LayerOptions['observe']
  readonly #siteOf: LayerOptions['siteOf']
  readonly #spellings: Spellings | undefined
  #delay = 0
  #postpones = false
  #isClosed = false
  /** All reads and writes share this function, since a closure for each would be much of their cost. */
  readonly #transferOnBackend: OnBackend = ({ call, maxBytes }, args) =>
    this.backend[call.op as 'read' | 'write'](
      args[0] as number,
      upTo(args[1] as Uint8Array, maxBytes),
      args[2] as number | null,
    )

  constructor(given: LayerOptions) {
    const options = { ...given, root: toPosixPath(given.root) }
    this.#options = options
    this.#spellings = IGNORES_CASE ? new Spellings(options.backend, options.root) : undefined
    this.backend = options.backend
    this.#observe = options.observe
    this.#siteOf = options.siteOf
    this.ledger = new Ledger(options.plan, (relative) => this.peek(relative))
    this.ledger.writeback.useContents(liveContents(options.backend, options, this.ledger.disk))
  }

  /** Runs `work`. During it, a delayed call throws a `Postponed`. */
  postponing<Value>(work: () => Value): Value {
    this.#postpones = true
    try {
      return work()
    } finally {
      this.#postpones = false
    }
  }

  /** Opens `/dev/fd/N`, where N is one of this layer's descriptors. */
  reopen(fd: number, flags: number): number {
    const through = this.#descriptorOf('open', fd)
    const args = [`/dev/fd/${fd}`, flags, 0]
    const call: Call = { op: 'open', path: through.name.path, flags, through }
    return this.#run(call, args, () => invoke(this.backend, 'open', args)) as number
  }

  /** Returns the milliseconds of delay that calls have accumulated, and resets the total. */
  takeDelay(): number {
    const delay = this.#delay
    this.#delay = 0
    return delay
  }

  /** Resolves a path. A relative `target` starts from the sandbox's root. */
  locate(target: string, follow: boolean): Located {
    const { root, beside } = this.#options
    const readLink = (relative: string): string | undefined =>
      this.peek(relative)?.type === 'symlink' ? this.backend.readlink(toAbsolute(relative, this.#options)) : undefined
    const given = toPosixPath(target)
    const absolute = this.throughMounts(given.startsWith('/') ? given : `${root}/${given}`)
    return locate(this.#spellings?.of(absolute) ?? absolute, { root, beside, follow, readLink })
  }

  /** Maps an absolute path under a mount to its path in the sandbox. Any other path is returned unchanged. */
  throughMounts(absolute: string): string {
    return throughMounts(absolute, this.#options.mounts, this.#options) ?? absolute
  }

  /** Stats an entry without tracing or faulting the call. */
  peek(relative: string): Stats | undefined {
    const { backend } = this
    const { stackTraceLimit } = Error
    // The error for a missing entry is discarded, and collecting its stack would cost more than the call.
    Error.stackTraceLimit = 0
    try {
      return backend.stat(relative.startsWith('/') ? relative : toAbsolute(relative, this.#options), false)
    } catch {
      return undefined
    } finally {
      Error.stackTraceLimit = stackTraceLimit
    }
  }

  /** Returns a `write` function for standard output, which passes through the ledger on its way to `to`. */
  openStdout(to: FileSystem): FileSystem['write'] {
    const descriptor = this.ledger.disk.openedStdout()
    return (fd, bytes, position) =>
      this.#run({ op: 'write', descriptor, bytes: bytes.length, position }, [fd], ({ maxBytes }) =>
        to.write(fd, upTo(bytes, maxBytes), position),
      ) as number
  }

  /** Closes the descriptors that the workload left open, without reporting that to the ledger. */
  closeAll(): void {
    for (const [fd, descriptor] of this.descriptors) if (!descriptor.closed) this.backend.close(fd)
    this.descriptors.clear()
    this.#isClosed = true
  }

  #descriptorOf(op: Op, fd: number): Descriptor {
    const descriptor = this.descriptors.get(fd)
    if (!descriptor) throw callError('EBADF', op, [fd])
    return descriptor
  }

  #transfer(op: 'read' | 'write', fd: number, bytes: Uint8Array, position: number | null): number {
    const call: Call = { op, descriptor: this.#descriptorOf(op, fd), bytes: bytes.length, position }
    if (this.ledger.watcher) call.data = inOneChunk(bytes)
    return this.#run(call, [fd, bytes, position], this.#transferOnBackend) as number
  }

  #call(op: Op, args: unknown[]): unknown {
    const { backend } = this
    const pathOrFd = args[0]
    if (typeof pathOrFd === 'number') {
      const call: Call = { op, descriptor: this.#descriptorOf(op, pathOrFd) }
      return this.#run(withOperands(call, args), args, () => invoke(backend, op, args))
    }
    const { follows, hasDest } = OPS[op]
    const first = this.locate(pathOrFd as string, follows?.(args) ?? false)
    return this.callOn(op, args, first, hasDest ? this.locate(args[1] as string, false) : undefined)
  }

  /** Makes a call as `fs` does, but with paths that the caller has just resolved with `locate`. */
  callOn(op: Op, args: unknown[], first: Located, second?: Located): unknown {
    const { backend } = this
    const { allowCrossing, allowOutside } = this.#options
    const allowed = allowCrossing ? first.inside || second?.inside : first.inside && second?.inside !== false
    if (!allowed && !allowOutside) return this.#outside(op, args, first)
    const changesCase = this.#spellings && op === 'rename' && second?.path === first.path
    const dest = changesCase ? withLastName(second, toPosixPath(args[1] as string)) : second
    const call: Call = { op, path: first.path, resolved: first.resolved, dest: dest?.path }
    const located = dest ? [first.fullPath, dest.fullPath] : [first.fullPath, ...args.slice(1)]
    return this.#run(withOperands(call, args), args, () => {
      const result = invoke(backend, op, located)
      if (dest && op === 'rename') this.#spellings?.renamedTo(dest.fullPath)
      return result
    })
  }

  #outside(op: Op, args: unknown[], { resolved }: Located): Stats {
    // Code may stat the sandbox's ancestors, for example to check that it is not copying a folder into itself.
    const isAncestor = !posix.relative(resolved, this.#options.root).startsWith('..')
    if (op === 'stat' && isAncestor) return this.backend.stat(resolved, false)
    throw explained(callError('EACCES', op, args), 'the path leaves the sandbox')
  }

  /** `asGiven` holds the caller's original arguments, which an error message shows. */
  #run(call: Call, asGiven: unknown[], onBackend: OnBackend): unknown {
    if (this.#siteOf) call.site = this.#siteOf(call)
    const decided = this.ledger.begin(call)
    this.#observe?.(decided)
    if (decided.delay && this.#postpones) throw this.#postponed(decided, asGiven, onBackend)
    if (decided.delay) this.#delay += decided.delay
    return this.#carryOut(decided, asGiven, onBackend)
  }

  #postponed(decided: DecidedCall, asGiven: unknown[], onBackend: OnBackend): Postponed {
    return new Postponed(decided.delay ?? 0, () => {
      if (this.#isClosed) throw callError('EBADF', decided.call.op, asGiven)
      return this.#carryOut(this.ledger.resume(decided), asGiven, onBackend)
    })
  }

  #carryOut(decided: DecidedCall, asGiven: unknown[], onBackend: OnBackend): unknown {
    const { call } = decided
    const injected = decided.record.stale ? 'EBADF' : decided.error
    let result: unknown
    try {
      // Linux frees the descriptor even when close fails.
      if (injected === undefined || (call.op === 'close' && !decided.record.stale)) {
        result = onBackend(decided, asGiven)
      }
    } catch (error) {
      const code = errnoOf(error) ?? codeOf(error) ?? 'EIO'
      // Windows refuses to sync a folder. The workload has then done all that it can, so the model counts the sync.
      const isFolderSync =
        IS_WINDOWS && code === 'EPERM' && call.op === 'sync' && call.descriptor?.file.type === 'directory'
      this.ledger.end(decided, isFolderSync ? undefined : code)
      if (isFolderSync && this.#options.plan.allowsFolderSync) return undefined
      throw error
    }
    const descriptor = this.ledger.end(decided, injected, call.bytes === undefined ? 0 : ((result as number) ?? 0))
    if (injected !== undefined) throw callError(injected, call.op, asGiven)
    if (descriptor) this.descriptors.set(result as number, descriptor)
    return result
  }
}

function withOperands(call: Call, args: unknown[]): Call {
  if (call.op === 'open') call.flags = args[1] as number
  else if (call.op === 'truncate') call.length = args[1] as number
  else if (call.op === 'sync') call.dataOnly = args[1] === true
  else if (call.op === 'lock') call.action = args[1] as LockKind
  else if (call.op === 'xattr') call.action = (args[2] as XattrRequest).action
  else if (call.op === 'allocate') {
    const [, mode, offset, length] = args as [number, AllocateMode, number, number]
    Object.assign(call, { flags: ALLOCATE_FLAGS[mode], range: [offset, offset + length] })
  }
  return call
}

/** Returns the same location, with its last name spelled as in `given`. */
function withLastName(located: Located, given: string): Located {
  const respelled = (path: string): string => path.replace(/[^/]+\/*$/, () => posix.basename(given))
  return { ...located, path: respelled(located.path), fullPath: respelled(located.fullPath) }
}
