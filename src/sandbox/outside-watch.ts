import { dirname, posix } from 'node:path'
import type { FileSystem } from '../fs/file-system.ts'
import { isWithin } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { lookAt } from '../fs/real-path.ts'
import { IS_WINDOWS, toPosixPath } from '../fs/system-paths.ts'
import { makeFolders } from './copy-entry.ts'
import { isAppend, isOnName, mayChange, type OutsideCall, type OutsideWrite, targetsOf } from './outside-call.ts'
import { type Decision, OutsideGuard } from './outside-guard.ts'
import { type OutsideCopy, OutsideView, type ResolvedPath } from './outside-view.ts'
import { checkpointFileOf } from './scratch.ts'

/** What no run of a scenario may change. Paths are absolute, in the POSIX form, and without links. */
export interface Protection {
  fixtures: readonly string[]
  /** The user's home and XDG folders, if they are protected. */
  homes: readonly string[]
  /** The workload fails in a home of its own, so a sweep does not give it one. */
  needsRealHome?: true
  /** The system's temporary folder, which is no part of a home that holds it. */
  temporary: string
  /** When the scenario was loaded, in milliseconds since 1970. */
  since: number
  /** Given with `sandbox.outside: copy`, which protects every real file. */
  copy?: OutsideCopy & {
    /** How often the scenario may still be begun again, to add paths. */
    restartsLeft: number
  }
}

/** Given for a run that may destroy nothing outside the sandbox. */
export interface Guard {
  /** What the fault-free run changes there, other than by appending. */
  usual: readonly string[]
  /** What the fault-free run starts whose I/O the backend cannot see. Undefined if there is no such run. */
  unseen?: readonly string[]
  /** Not even a new file or an append reaches the real disk. */
  keepsAll?: boolean
}

interface WatchOptions {
  sandbox: string
  /** Default: the real disk. */
  sandboxFs?: FileSystem
  /** Without it, the watch only looks out for checkpoints. */
  protection: Protection | undefined
  guard?: Guard
  changeMark?: string
  /** Of a client: its server's sandbox, which is no more the user's than its own is. */
  serverDir?: string
  onCheckpoint(): void
}

/** What must be done with a call. */
export interface Routing extends Pick<Decision, 'refusal' | 'isSkipped'> {
  /** Where its path and its `dest` lead. */
  ends: ResolvedPath[]
  /** The write that it adds to `writes`. */
  noted?: OutsideWrite
}

const MOST_WRITES = 100
const NO_STORAGE = IS_WINDOWS ? /^\/dev\// : /^\/(proc|sys)(\/|$)/

/** Sees each call outside the sandbox before it is made, notes what it changes, and keeps it from doing harm. */
export class OutsideWatch {
  readonly writes: OutsideWrite[] = []
  readonly view: OutsideView
  readonly #options: WatchOptions
  readonly #guard: OutsideGuard

  constructor(options: WatchOptions) {
    const { sandbox, sandboxFs = realFs, protection, guard, serverDir } = options
    this.#options = { ...options, sandbox: toPosixPath(sandbox), serverDir: serverDir && toPosixPath(serverDir) }
    this.view = new OutsideView(sandbox, sandboxFs, protection?.copy)
    this.#guard = new OutsideGuard(this.view, guard?.usual ?? [], protection?.since ?? 0)
  }

  /** It may be asked about one call twice, and then gives the same answer. */
  route(call: OutsideCall): Routing {
    const ends = this.#resolve(call)
    if (ends.some(({ isLoop }) => isLoop)) return { ends, refusal: 'ELOOP' }
    if (!mayChange(call)) return { ends }
    const [first, second] = ends as [ResolvedPath, ResolvedPath?]
    if (call.op === 'open' && call.path === checkpointFileOf(this.#options.sandbox)) this.#options.onCheckpoint()
    // A hard link would let a later write in the sandbox reach the original.
    if (call.op === 'link' && this.#holderOf(first.path, false) === 'fixture') return { ends, refusal: 'EXDEV' }
    const changed = targetsOf(call, first, second)
    const outside = changed.length > 0 ? ends.filter((end) => this.#isOutside(end)) : []
    if (outside.length === 0) return { ends }
    const targets = outside.filter((end) => changed.includes(end))
    const inFixture = targets.find(({ path }) => this.#holderOf(path, isOnName(call)) === 'fixture')
    if (inFixture) return { ends, refusal: 'EROFS', noted: this.#note(call, inFixture.path, { refused: 'fixture' }) }
    const inHome = outside.find(({ path }) => this.#holderOf(path, isOnName(call)) === 'home')
    const { guard, protection } = this.#options
    const keepsAll = inHome !== undefined || protection?.copy !== undefined || guard?.keepsAll === true
    const isGuarded = keepsAll || guard !== undefined
    const { refusal, isSkipped, ...how } = isGuarded
      ? this.#guard.decide(call, outside, targets, keepsAll)
      : ({} as Decision)
    if (!isGuarded && !isAppend(call)) this.#markChange()
    const target = targets.find((each) => each === inHome) ?? targets.at(-1)
    const isChange = target && (how.refused || !refusal)
    const noted = isChange ? this.#note(call, target.path, { ...how, isInHome: target === inHome }) : undefined
    return { ends: how.isPrivate ? this.#resolve(call) : ends, refusal, isSkipped, noted }
  }

  /** For a call that has been made already, and has succeeded. */
  noteMade(call: OutsideCall): void {
    if (!mayChange(call)) return
    if (call.op === 'open' && call.path === checkpointFileOf(this.#options.sandbox)) this.#options.onCheckpoint()
    for (const end of this.#resolve(call).slice(call.op === 'link' ? 1 : 0)) {
      const isSpecial = call.op === 'open' && end.type !== undefined && end.type !== 'file'
      // A folder on the way may be gone by now.
      const path = posix.normalize(end.path + end.rest).replace(/(?<=.)\/$/, '')
      const isFixture = this.#holderOf(path, isOnName(call)) === 'fixture'
      if (!isSpecial && this.#isOutside(end)) this.#note(call, path, isFixture ? { refused: 'fixture' } : {})
    }
  }

  #markChange(): void {
    const { changeMark } = this.#options
    if (changeMark && !lookAt(changeMark)) makeFolders(changeMark)
  }

  #resolve(call: OutsideCall): ResolvedPath[] {
    const { path, dest, pid } = call
    const follow = call.follow || (path.endsWith('/') && !isOnName(call))
    return [this.view.resolve(path, follow, pid), ...(dest === undefined ? [] : [this.view.resolve(dest, false, pid)])]
  }

  #isOutside({ path, location }: ResolvedPath): boolean {
    const { protection, sandbox, serverDir = sandbox } = this.#options
    if (!protection || NO_STORAGE.test(path) || this.view.isInSandbox(location)) return false
    if (isWithin(path, dirname(sandbox)) || isWithin(path, dirname(serverDir))) return false
    // This is the cache of the loader that compiles TypeScript for us.
    return !path.startsWith(`${protection.temporary}/tsx-`)
  }

  #note(call: OutsideCall, path: string, how: Partial<OutsideWrite>): OutsideWrite | undefined {
    const earlier = this.writes.find((write) => write.path === path)
    if (earlier && !isAppend(call)) earlier.isAppend = false
    if (earlier && how.refused) earlier.refused ??= how.refused
    // A backend that cannot refuse a change to a fixture must know of each, to undo it.
    const isNeeded =
      how.refused === 'fixture' ||
      !this.writes.some(({ refused, isInHome }) => refused === how.refused && isInHome === how.isInHome)
    if (earlier || (this.writes.length >= MOST_WRITES && !isNeeded)) return undefined
    this.writes.push({ op: call.op, path, isAppend: isAppend(call), ...how })
    return this.writes.at(-1)
  }

  /** `takesAllBeneath`: the call moves or removes its path, and with that whatever lies in it. */
  #holderOf(target: string, takesAllBeneath: boolean): 'fixture' | 'home' | undefined {
    const { fixtures = [], homes = [], temporary = '' } = this.#options.protection ?? {}
    const holds = (folder: string): boolean => isWithin(target, folder) || (takesAllBeneath && isWithin(folder, target))
    if (fixtures.some(holds)) return 'fixture'
    const isTemporary = (home: string): boolean => isWithin(temporary, home) && isWithin(target, temporary)
    return homes.some((home) => holds(home) && !isTemporary(home)) ? 'home' : undefined
  }
}
