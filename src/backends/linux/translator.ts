import { constants } from 'node:fs'
import type { Call, Descriptor } from '../../faults/disk-model.ts'
import type { FileContents } from '../../faults/file-contents.ts'
import { STDOUT } from '../../faults/glob.ts'
import type { DecidedCall, Ledger } from '../../faults/ledger.ts'
import { liveContents } from '../../faults/live-contents.ts'
import { contextOf } from '../../faults/trace.ts'
import { childPath } from '../../fs/byte-path.ts'
import { errnoName, errnoNumber } from '../../fs/errno.ts'
import { OPS, type Op, openFollows } from '../../fs/file-system.ts'
import { type Layout, toAbsolute, toRelative } from '../../fs/layout.ts'
import { O_PATH, O_TMPFILE_BIT } from '../../fs/linux-flags.ts'
import { realFs } from '../../fs/real-fs.ts'
import { isSearchForProject } from '../../os/yarn/plug-n-play.ts'
import type { Notes, RefusedCall } from '../../run/run.ts'
import { mayChange } from '../../sandbox/outside-call.ts'
import { addUse, noUsedPaths, type UsedPaths } from '../../sandbox/used-paths.ts'
import { CallPaths, type CallPathsOptions } from './call-paths.ts'
import {
  AT_EMPTY_PATH,
  AT_REMOVEDIR,
  AT_SYMLINK_FOLLOW,
  AT_SYMLINK_NOFOLLOW,
  type CallShape,
  CLONE_IOCTLS,
  MOVING_CALLS,
  REFUSED_CALLS,
  RENAME_EXCHANGE,
  RESOLVE_IN_ROOT,
} from './call-table.ts'
import { DescriptorTables, type Visibility } from './descriptor-tables.ts'
import { addOperands, forbidsTracing, pagesOf, shapeOf } from './operands.ts'
import { handlingOf, harmOf, type OutsideHandling } from './outside-calls.ts'
import { descriptorBehind, isOnDiskOf } from './special-paths.ts'
import type { Syscall } from './syscall.ts'
import { type TrackedState, updateForUncounted } from './uncounted-calls.ts'

const { O_CREAT, O_DIRECTORY, O_NONBLOCK, O_TRUNC, O_WRONLY } = constants
const MS_SYNC = 4
const ENOENT = errnoNumber('ENOENT') as number

/** Says what the tracer must do with one system call. */
export interface CallHandling extends OutsideHandling {
  /** Only a counted call has this. It is the ledger's decision on the call. */
  decided?: DecidedCall
  /** A tracer that delays a call itself calls this after the delay, to bring `decided` up to date. */
  afterDelay?(): void
  /** The call will return this result if it is left alone, so a tracer need not wait for its exit. */
  expected?: number
  /** Receives the result that the workload got. An errno is passed as a negative number. */
  exit?(result: number): void
}

interface TranslatorOptions extends CallPathsOptions {
  ledger: Ledger
  visibility: Visibility
  /** By default, contents are read from the sandbox on disk when they are needed. */
  contents?: FileContents
}

/**
 * Turns Linux system calls into the ledger's calls. A listing counts as one `readdir`, as on the other backends. So
 * only its first `getdents` is counted, and the open, stat and close that `opendir` makes are not. Those three are not
 * counted for an `O_PATH` descriptor either, since it only names a file.
 */
export class Translator {
  readonly tables: DescriptorTables
  readonly #options: TranslatorOptions
  readonly #layout: Layout
  readonly #paths: CallPaths
  readonly #ledger: Ledger
  readonly #state: TrackedState
  readonly #forListing = new WeakSet<object>()
  readonly #contents: FileContents
  readonly #used = noUsedPaths()
  #unnamedFiles = 0
  #refused: RefusedCall | undefined

  constructor(options: TranslatorOptions) {
    const { root, beside, stdoutFile, ledger, visibility, contents } = options
    this.#options = options
    this.#layout = { root, beside }
    this.#ledger = ledger
    function relative(absolute: string): string | undefined {
      return absolute === stdoutFile ? STDOUT : toRelative(absolute, { root, beside })
    }
    this.tables = new DescriptorTables(ledger.disk, relative, visibility)
    this.#paths = new CallPaths(options, this.tables)
    this.#state = {
      ledger,
      tables: this.tables,
      listed: new WeakSet(),
      mapped: new Set(),
      mappings: new Map(),
      unseen: new Set(),
      locate: (call, path) => this.#paths.locate(call, path),
    }
    this.#contents = contents ?? liveContents(realFs, this.#layout, ledger.disk)
    ledger.writeback.useContents(this.#contents)
  }

  /** Registers the top process. Call it before that process makes its first call. */
  started(tid: number): void {
    if (this.#options.stdoutFile) this.tables.put(tid, 1, this.#ledger.disk.openedStdout())
  }

  /** Forgets a thread that has ended, since another thread may reuse its id. */
  exited(tid: number): void {
    this.tables.exited(tid)
    this.#options.lookups?.clear()
  }

  /** Returns the report's notes on I/O that the tracer could not see. */
  notes(): Notes {
    const mapped = [...this.#state.mapped].sort()
    const files = mapped.slice(0, 3).join(', ') + (mapped.length > 3 ? ` and ${mapped.length - 3} more` : '')
    const unseen = [...this.#state.unseen].sort()
    return {
      ...(mapped.length > 0 && { mapped: `I/O through mmap was not covered: the workload mapped ${files}` }),
      ...(unseen.length > 0 && {
        unseen: `the workload used ${unseen.join(', ')}, which faults and traces do not cover`,
      }),
      ...this.#contents.notes?.(),
    }
  }

  /** Returns the last call that was refused, unless the workload went on to read or write. */
  get refusedCall(): RefusedCall | undefined {
    return this.#refused
  }

  /** `sawAll` means that the translator was given every call, and that nothing else reached the sandbox. */
  usedPaths(sawAll: boolean): UsedPaths {
    const { mapped, unseen } = this.#state
    return { ...this.#used, isWhole: sawAll && unseen.size === 0, mapped }
  }

  /** Returns undefined for a call that has nothing to do with the sandbox. */
  enter(call: Syscall): CallHandling | undefined {
    const handling = this.#translate(call)
    const { lookups } = this.#options
    if (!lookups || !MOVING_CALLS.has(call.name)) return handling
    // Clear the cache at the call's exit, because other threads keep filling it until the call has taken effect.
    function exit(result: number): void {
      lookups?.clear()
      handling?.exit?.(result)
    }
    return { ...handling, exit }
  }

  #translate(call: Syscall): CallHandling | undefined {
    const shape = shapeOf(call)
    if (shape?.address !== undefined) return this.#onMapping(call, shape.address)
    if (shape) return shape.fd === undefined ? this.#onPath(call, shape) : this.#onDescriptor(call, shape, shape.fd)
    const isClone = call.name === 'ioctl' && CLONE_IOCTLS.includes(call.int(1))
    const refused = isClone ? { error: 'EOPNOTSUPP', fds: [0, 2] } : REFUSED_CALLS[call.name]
    if (refused) {
      const isOurs = refused.fds.length === 0 || refused.fds.some((index) => this.tables.lookup(call, index))
      if (isOurs) this.#refused = { name: isClone ? 'FICLONE' : call.name, error: refused.error }
      return isOurs ? { refusal: refused.error } : undefined
    }
    // Fake a success. After the real call, the tracer could not read the process's working directory or descriptors.
    if (forbidsTracing(call)) return { result: 0 }
    const update = updateForUncounted(call, this.#state)
    const outside = this.#paths.redirect(call)
    return update ? { ...outside, exit: (result) => void (result >= 0 && update(result)) } : outside
  }

  #onOutsideDescriptor(call: Syscall, op: Op, index: number): CallHandling | undefined {
    const { view, onOutside } = this.#options
    const maySyncCopies = op === 'sync' && view?.hasCopyInSandbox
    const path = mayChange({ op }) || maySyncCopies ? call.pathOfDescriptor(index) : undefined
    if (!path?.startsWith('/')) return undefined
    // The copies of a real folder's files are in a twin folder in the sandbox, so a sync of the real folder must make
    // the twin's entries durable.
    const twin = maySyncCopies && toRelative(view.twinOf(path) ?? '', this.#layout)
    if (twin) {
      const { disk } = this.#ledger
      disk.fileAt(twin)
      const descriptor = disk.opened(twin, O_DIRECTORY)
      disk.release(descriptor)
      return this.#counted({ op, descriptor: { ...descriptor, closed: false } })
    }
    const routing = onOutside({ op, path, follow: true, isOnDescriptor: true })
    return routing && handlingOf(routing, [])
  }

  /** Treats an `msync` with `MS_SYNC` as a sync of that part of the file. Any other `msync` does nothing. */
  #onMapping(call: Syscall, index: number): CallHandling | undefined {
    const { mappings } = this.#state
    const mapping = mappings.size > 0 && call.int(2) & MS_SYNC && call.long(1) > 0 ? call.mappingAt?.(index) : undefined
    const descriptor =
      mapping && [...mappings.values()].findLast(({ name }) => toAbsolute(name.path, this.#layout) === mapping.path)
    return descriptor && this.#counted({ op: 'sync', descriptor, range: pagesOf(mapping.offset, call.long(1)) })
  }

  #onDescriptor(call: Syscall, shape: CallShape, index: number): CallHandling | undefined {
    const descriptor = this.tables.lookup(call, index)
    if (!descriptor && call.name === 'syncfs')
      return isOnDiskOf(this.#layout.root, call.pathOfDescriptor(index))
        ? { exit: (result) => void (result >= 0 && this.#ledger.syncedAll()) }
        : undefined
    const { op } = shape
    if (!descriptor) return this.#onOutsideDescriptor(call, harmOf(call, op), index)
    const { listed } = this.#state
    if (op === 'close') return this.#close(call, descriptor)
    if (op !== 'write' && descriptor.name.path === STDOUT) return undefined
    if (op === 'stat' && this.#forListing.has(descriptor.shared)) return undefined
    if (op === 'readdir' && listed.has(descriptor.shared)) return undefined
    if (descriptor.shared.flags & O_PATH && shape.at === undefined) return undefined
    const described: Call = { op, descriptor }
    addOperands(described, call, shape)
    if (OPS[op].transfers) {
      this.#refused = undefined
      const position = shape.position === undefined ? -1 : call.long(shape.position)
      described.bytes = shape.vector ? call.vectorBytes() : call.long(shape.length as number)
      described.position = position < 0 ? null : position
      if (this.#ledger.watcher) described.data = () => call.data?.() ?? []
    } else if (op === 'sync') {
      described.dataOnly = call.name === 'fdatasync'
    } else if (op === 'truncate') {
      described.length = call.long(shape.length as number)
    }
    return this.#counted(described, op === 'readdir' ? () => listed.add(descriptor.shared) : undefined)
  }

  #close(call: Syscall, descriptor: Descriptor): CallHandling {
    const { closing } = this.tables
    const fd = call.int(0)
    if (this.#forListing.has(descriptor.shared) || descriptor.name.path === STDOUT) {
      this.tables.put(call.tid, fd, undefined)
      return {}
    }
    const { decided, afterDelay, exit } = this.#counted({ op: 'close', descriptor })
    if (decided.record.stale && this.tables.isAlone(call.tid, descriptor)) contextOf(decided.record).isAlone = true
    if (decided.error) this.tables.failedToClose.add(descriptor)
    closing.add(descriptor)
    return {
      decided,
      afterDelay,
      expected: decided.record.context?.isReadOnly ? 0 : undefined,
      exit(result) {
        closing.delete(descriptor)
        exit(result)
      },
    }
  }

  #onPath(call: Syscall, shape: CallShape): CallHandling | undefined {
    const atFlags = shape.atFlags === undefined ? 0 : call.int(shape.atFlags)
    const given = call.text(shape.path as number)
    const meansDescriptor = shape.at !== undefined && (given === undefined || (given === '' && atFlags & AT_EMPTY_PATH))
    if (meansDescriptor && shape.dest === undefined) return this.#onDescriptor(call, shape, shape.at as number)
    const op = shape.op === 'unlink' && atFlags & AT_REMOVEDIR ? 'rmdir' : shape.op
    const flags = op === 'open' ? openFlagsOf(call, shape) : 0
    // An untraced process can move files too, so a change must never be allowed on the basis of a cached lookup.
    if (mayChange({ op: harmOf(call, op), flags })) this.#options.lookups?.clear()
    const follows =
      op === 'open'
        ? openFollows(flags)
        : op === 'link'
          ? atFlags & AT_SYMLINK_FOLLOW
          : shape.follows && !(atFlags & AT_SYMLINK_NOFOLLOW)
    const named = meansDescriptor ? `/dev/fd/${call.int(shape.at as number)}` : given
    const inRoot = shape.openFlags === 'how' && (call.field(2, 'resolve') & RESOLVE_IN_ROOT) !== 0
    const follow = Boolean(follows || meansDescriptor)
    const path = this.#paths.absolute(call, { given: named, at: shape.at, follow, inRoot })
    if (path === undefined) return undefined
    const dest =
      shape.dest === undefined
        ? undefined
        : this.#paths.absolute(call, { given: call.text(shape.dest), at: shape.destAt, follow: false })
    const { first, second, routing } = this.#paths.route({
      op: harmOf(call, op),
      path,
      dest,
      follow,
      flags,
      pid: call.tid,
    })
    if (op === 'open' && first.resolved === this.#options.stdoutFile)
      return { exit: (fd) => void (fd >= 0 && this.tables.put(call.tid, fd, this.#ledger.disk.openedStdout())) }
    if (op === 'access' && isSearchForProject(first.fullPath)) return undefined
    for (const located of [first, second ?? first].filter(({ inside }) => inside))
      addUse(this.#used, op, located.path, located.resolved)
    const outside = routing && handlingOf(routing, [meansDescriptor ? undefined : shape.path, shape.dest])
    if (outside?.refusal || !(first.inside || second?.inside)) return outside
    const described: Call = {
      op,
      path: op === 'link' ? first.resolved : first.path,
      resolved: first.resolved,
      dest: second?.path,
    }
    const behind = op === 'open' && !inRoot ? descriptorBehind(given as string, call.tid, this.tables) : undefined
    if (behind?.rest === '') described.through = behind.descriptor
    if (op === 'open') {
      const isMissing = follow && !mayChange({ op, flags }) && this.#options.lookups?.lastMissing === first.resolved
      described.flags = flags
      return { expected: isMissing ? -ENOENT : undefined, ...outside, ...this.#open(call, described) }
    }
    addOperands(described, call, shape)
    if (op === 'truncate') described.length = call.long(shape.length as number)
    if (shape.renameFlags !== undefined) described.exchange = (call.int(shape.renameFlags) & RENAME_EXCHANGE) !== 0
    return { ...outside, ...this.#counted(described) }
  }

  #open({ tid }: Syscall, described: Call): CallHandling | undefined {
    const { disk } = this.#ledger
    const { flags = 0, resolved = '.' } = described
    if (flags & O_TMPFILE_BIT && !(flags & O_PATH)) {
      const unnamed = childPath(resolved, `#unnamed${++this.#unnamedFiles}`)
      Object.assign(described, { path: unnamed, resolved: unnamed, flags: flags | O_CREAT })
    } else if (flags & O_PATH || (flags & O_DIRECTORY && flags & O_NONBLOCK)) {
      disk.fileAt(resolved)
      return {
        exit: (fd) => {
          if (fd < 0) return
          const descriptor = disk.opened(resolved, flags & O_PATH || flags, described.through)
          this.#forListing.add(descriptor.shared)
          this.tables.put(tid, fd, descriptor)
        },
      }
    }
    return this.#counted(described, (fd, descriptor) => this.tables.put(tid, fd, descriptor))
  }

  #counted(
    call: Call,
    onSuccess?: (result: number, opened: Descriptor | undefined) => void,
  ): CallHandling & Required<Pick<CallHandling, 'decided' | 'exit'>> {
    const decided = this.#ledger.begin(call)
    return {
      decided,
      afterDelay: decided.delay ? () => void this.#ledger.resume(decided) : undefined,
      exit: (result) => {
        const error = result >= 0 ? undefined : (decided.error ?? errnoName(-result) ?? `errno ${-result}`)
        const opened = this.#ledger.end(decided, error, call.bytes === undefined ? 0 : Math.max(0, result))
        if (result >= 0) onSuccess?.(result, opened)
      },
    }
  }
}

function openFlagsOf(call: Syscall, { openFlags = 0 }: CallShape): number {
  if (openFlags === 'creat') return O_CREAT | O_WRONLY | O_TRUNC
  return openFlags === 'how' ? call.field(2, 'flags') : call.int(openFlags)
}
