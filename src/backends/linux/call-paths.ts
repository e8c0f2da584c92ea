import { STDOUT } from '../../faults/glob.ts'
import { type Layout, toAbsolute, toRelative } from '../../fs/layout.ts'
import { type LinkReader, type Located, locate } from '../../fs/locate.ts'
import type { OutsideCall } from '../../sandbox/outside-call.ts'
import { locatedAt, type OutsideView } from '../../sandbox/outside-view.ts'
import type { Routing } from '../../sandbox/outside-watch.ts'
import { scratchNameOf } from '../../sandbox/scratch.ts'
import { AT_FDCWD } from './call-table.ts'
import type { DescriptorTables } from './descriptor-tables.ts'
import { handlingOf, type OutsideHandling, REDIRECTED_CALLS } from './outside-calls.ts'
import { descriptorBehind, resolveInRoot, throughOwnDirectory } from './special-paths.ts'
import type { Syscall } from './syscall.ts'
import type { PathArgument } from './uncounted-calls.ts'

/** A tracer caches the results of earlier path lookups here. */
export interface Lookups {
  /** This holds the path of the latest lookup, if that path did not exist. */
  lastMissing: string | undefined
  workingDirectoryOf(call: Syscall): string | undefined
  /** This must be called whenever a path may have started to resolve differently. */
  clear(): void
}

export interface CallPathsOptions extends Layout {
  /** If set, this file is standard output. Writes to it are counted, and other calls on it are not. */
  stdoutFile?: string
  readLink: LinkReader
  lookups?: Lookups
  /** Receives each call on a path outside the sandbox, and decides what happens to the call. */
  onOutside(call: OutsideCall): Routing | undefined
  /** Only a tracer that sees each call before it runs passes a view, since only then can a call be redirected. */
  view?: OutsideView
}

/** Works out where the path arguments of a system call lead. */
export class CallPaths {
  readonly #options: CallPathsOptions
  readonly #tables: DescriptorTables
  readonly #scratchName: string

  constructor(options: CallPathsOptions, tables: DescriptorTables) {
    this.#options = options
    this.#tables = tables
    this.#scratchName = scratchNameOf(options.root)
  }

  locate(call: Syscall, argument: PathArgument): Located | undefined {
    const absolute = this.absolute(call, argument)
    return absolute === undefined ? undefined : this.#locateAbsolute(absolute, argument.follow)
  }

  absolute(call: Syscall, { given, at, follow, inRoot }: PathArgument): string | undefined {
    if (!given) return undefined
    const isRelative = inRoot || !given.startsWith('/')
    const base = isRelative && this.#baseOf(call, at)
    if (base === undefined) return undefined
    const linkAt = (path: string): string | undefined => {
      const relative = toRelative(path, this.#options)
      return relative && this.#options.readLink(relative)
    }
    const spelled = inRoot
      ? resolveInRoot(base as string, given, follow, linkAt)
      : isRelative
        ? `${base}/${given}`
        : given
    return this.#throughDescriptor(call.tid, throughOwnDirectory(spelled, call, follow), follow)
  }

  #baseOf(call: Syscall, at: number | undefined): string | undefined {
    if (at !== undefined && call.int(at) !== AT_FDCWD) return call.pathOfDescriptor(at)
    return this.#options.lookups?.workingDirectoryOf(call) ?? call.workingDirectory()
  }

  #locateAbsolute(absolute: string, follow: boolean): Located {
    const { root, beside, readLink } = this.#options
    if (absolute.includes(this.#scratchName)) return locate(absolute, { root, beside, readLink, follow })
    return { inside: false, path: absolute, resolved: absolute, fullPath: absolute }
  }

  /** Resolves paths such as `/dev/stdout`, which are links to the file that a descriptor has open. */
  #throughDescriptor(tid: number, given: string, follow: boolean): string {
    const { descriptor, rest = '' } = descriptorBehind(given, tid, this.#tables) ?? {}
    if (!descriptor || !(follow || rest)) return given
    return (
      (descriptor.name.path === STDOUT ? this.#options.stdoutFile : toAbsolute(descriptor.name.path, this.#options)) +
      rest
    )
  }

  /** Resolves a call's paths. If the call leaves the sandbox, `routing` says what must be done with it. */
  route(call: OutsideCall): { first: Located; second?: Located; routing?: Routing } {
    const { view, onOutside } = this.#options
    const { path, dest, follow } = call
    const [first, second] = [
      this.#locateAbsolute(path, follow),
      dest === undefined ? undefined : this.#locateAbsolute(dest, false),
    ]
    const isInside = first.inside && second?.inside !== false
    if (isInside && !view?.isCopy(path) && !view?.isCopy(dest ?? '')) return { first, second }
    // Without a view, the call comes from a log that is read after the run. The sandbox's links may have changed by
    // then, so pass paths in which those links are already resolved.
    const routing = onOutside(view ? call : { ...call, path: first.fullPath, dest: second?.fullPath })
    const [one, other] = (routing?.ends ?? []).map((end, index) =>
      end.isRedirected ? locatedAt(end, (target) => this.#locateAbsolute(target, follow && index === 0)) : undefined,
    )
    return { first: one ?? first, second: other ?? second, routing }
  }

  /** Handles a call that is not an op, but whose path may have to be redirected to the copy of an outside file. */
  redirect(call: Syscall): OutsideHandling | undefined {
    const { path: index, at, flags } = REDIRECTED_CALLS[call.name] ?? {}
    const follow = flags === undefined
    const { view } = this.#options
    if (index === undefined || !view || (follow && !view.hasCopies)) return undefined
    const path = this.absolute(call, { given: call.text(index), at, follow })
    const routing = path && this.#options.onOutside({ op: 'open', path, follow, flags, pid: call.tid })
    return routing ? handlingOf(routing, [index]) : undefined
  }
}
