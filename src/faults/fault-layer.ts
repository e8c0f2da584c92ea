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
  /** Let `rename` and `link` have one of their paths outside the sandbox. */
  allowCrossing?: boolean
  /** Let `callOn` take calls that are wholly outside the sandbox. */
  allowOutside?: boolean
  /** Gives each call its `site`, before it is decided. */
  siteOf?: (call: Call) => string | undefined
  /** Sees each call once it is decided, before it runs. */
  observe?: (decided: DecidedCall) => void
}

type OnBackend = (decided: DecidedCall, asGiven: unknown[]) => unknown

const upTo = (bytes: Uint8Array, most: number | undefined): Uint8Array =>
  most === undefined ? bytes : bytes.subarray(0, most)
const inOneChunk = (bytes: Uint8Array) => (): Uint8Array[] => [bytes]

/**
 * A `FileSystem` that passes each call through the ledger on its way to a backend. It reaches nothing outside the
 * sandbox: such a path is EACCES, and a descriptor that it did not open is EBADF.
 */
export class FaultLayer {
  readonly ledger: Ledger
  /** The file system beneath, for looks that are no calls. */
  readonly backend: FileSystem
  /** Never waits: a `delay` adds to what `takeDelay` gives, unless the call is made within `postponing`. */
  readonly fs: FileSystem = forEachOp<FileSystem>(
    (op) =>
      (...args) =>
        this.#call(op, args),
    {
      // Spelled out, since these two are nearly all of a busy workload's calls.
      read: (fd, into, position) => this.#transfer('read', fd, into, position),
      write: (fd, bytes, position) => this.#transfer('write', fd, bytes, position),
    },
  )
  /** A closed descriptor stays until its number is used again, so that a late call on it can be told. */
  readonly descriptors = new Map<number, Descriptor>()
  /** Built anew for each run, and so too slow to read in each read and write. */
  readonly #options: LayerOptions
  readonly #observe: LayerOptions['observe']
  readonly #siteOf: LayerOptions['siteOf']
  readonly #spellings: Spellings | undefined
  #delay = 0
  #postpones = false
  #isClosed = false
  /** One function for all transfers, since a closure for each would be much of their cost. */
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
    this.ledger.writeback.lookThrough(liveContents(options.backend, options, this.ledger.disk))
  }

  /** Does work in which a delayed call throws a `Postponed`. */
  postponing<Value>(work: () => Value): Value {
    this.#postpones = true
    try {
      return work()
    } finally {
      this.#postpones = false
    }
  }

  /** Opens `/dev/fd/N` for one of its own descriptors. */
  reopen(fd: number, flags: number): number {
    const through = this.#descriptorOf('open', fd)
    const args = [`/dev/fd/${fd}`, flags, 0]
    const call: Call = { op: 'open', path: through.name.path, flags, through }
    return this.#run(call, args, () => invoke(this.backend, 'open', args)) as number
  }

  /** The milliseconds by which the calls since the last time must seem slower. */
  takeDelay(): number {
    const delay = this.#delay
    this.#delay = 0
    return delay
  }

  /** A relative `target` starts from the sandbox. */
  locate(target: string, follow: boolean): Located {
    const { root, beside } = this.#options
    const readLink = (relative: string): string | undefined =>
      this.peek(relative)?.type === 'symlink' ? this.backend.readlink(toAbsolute(relative, this.#options)) : undefined
    const given = toPosixPath(target)
    const absolute = this.throughMounts(given.startsWith('/') ? given : `${root}/${given}`)
    return locate(this.#spellings?.of(absolute) ?? absolute, { root, beside, follow, readLink })
  }

  /** The path in the sandbox that an absolute path means, if a mount holds it, and else the path itself. */
  throughMounts(absolute: string): string {
    return throughMounts(absolute, this.#options.mounts, this.#options) ?? absolute
  }

  /** Looks at an entry without tracing or faulting the look. */
  peek(relative: string): Stats | undefined {
    const { backend } = this
    const { stackTraceLimit } = Error
    // Most misses are thrown away, and collecting their stacks would cost more than the call.
    Error.stackTraceLimit = 0
    try {
      return backend.stat(relative.startsWith('/') ? relative : toAbsolute(relative, this.#options), false)
    } catch {
      return undefined
    } finally {
      Error.stackTraceLimit = stackTraceLimit
    }
  }

  /** Gives a `write` for standard output that passes through the ledger on its way to `to`. */
  openStdout(to: FileSystem): FileSystem['write'] {
    const descriptor = this.ledger.disk.openedStdout()
    return (fd, bytes, position) =>
      this.#run({ op: 'write', descriptor, bytes: bytes.length, position }, [fd], ({ maxBytes }) =>
        to.write(fd, upTo(bytes, maxBytes), position),
      ) as number
  }

  /** Closes what the workload left open, without telling the ledger. */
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

  /** A call on `fs` whose paths have just been located. */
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
    // Code that walks up from the sandbox, as a check for copying into itself does, may look at its ancestors.
    const isAncestor = !posix.relative(resolved, this.#options.root).startsWith('..')
    if (op === 'stat' && isAncestor) return this.backend.stat(resolved, false)
    throw explained(callError('EACCES', op, args), 'the path leaves the sandbox')
  }

  /** `asGiven` are the arguments for an error to show. */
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

/** The same place, with its last name spelled as in `given`. */
function withLastName(place: Located, given: string): Located {
  const respelled = (path: string): string => path.replace(/[^/]+\/*$/, () => posix.basename(given))
  return { ...place, path: respelled(place.path), fullPath: respelled(place.fullPath) }
}
