import { dirname, posix } from 'node:path'
import type { FileSystem } from '../fs/file-system.ts'
import { isWithin } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { tryStat } from '../fs/real-path.ts'
import { IS_WINDOWS, toPosixPath } from '../fs/system-paths.ts'
import { makeFolders } from './copy-entry.ts'
import { isAppend, isOnName, mayChange, type OutsideCall, type OutsideWrite, targetsOf } from './outside-call.ts'
import { type Decision, OutsideGuard } from './outside-guard.ts'
import { type OutsideCopy, OutsideView, type ResolvedPath } from './outside-view.ts'
import { checkpointFileOf } from './scratch.ts'

/** Describes what no run of a scenario may change. Paths are absolute, in POSIX form, and contain no links. */
export interface Protection {
  fixtures: readonly string[]
  /** These are the user's home and XDG folders, if they are protected. */
  homes: readonly string[]
  /** The workload fails with a separate home folder, so a sweep keeps the real home. */
  needsRealHome?: true
  /** The system's temporary folder does not count as part of a home folder that contains it. */
  temporary: string
  /** The scenario was loaded at this time, in milliseconds since 1970. */
  since: number
  /** This is set with `sandbox.outside: copy`, which protects every real file. */
  copy?: OutsideCopy & {
    /** The scenario may restart this many more times to add paths. */
    restartsLeft: number
  }
}

/** A run with a guard may destroy nothing outside the sandbox. */
export interface Guard {
  /** The fault-free run changes these outside paths, other than by appending. */
  usual: readonly string[]
  /** This lists what the fault-free run starts whose I/O the backend cannot see. It is undefined without such a run. */
  unseen?: readonly string[]
  /** Not even a new file or an append reaches the real disk. */
  blocksAllChanges?: boolean
}

interface WatchOptions {
  sandbox: string
  /** The default is the real disk. */
  sandboxFs?: FileSystem
  /** Without a protection, the watch only detects checkpoints. */
  protection: Protection | undefined
  guard?: Guard
  changeMark?: string
  /** Only a client has this. It names the server's sandbox, which does not count as outside either. */
  serverDir?: string
  onCheckpoint(): void
}

/** Tells a backend what to do with a call. */
export interface Routing extends Pick<Decision, 'refusal' | 'isSkipped'> {
  /** The ends are the call's resolved `path` and `dest`. */
  ends: ResolvedPath[]
  /** The call added this record to `writes`. */
  noted?: OutsideWrite
}

const MOST_WRITES = 100
const NO_STORAGE = IS_WINDOWS ? /^\/dev\// : /^\/(proc|sys)(\/|$)/

/** Sees each call outside the sandbox before it is made, records what it changes, and keeps it from doing harm. */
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

  /** A backend may route the same call twice, and gets the same answer. */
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
    const blocksAllChanges = inHome !== undefined || protection?.copy !== undefined || guard?.blocksAllChanges === true
    const isGuarded = blocksAllChanges || guard !== undefined
    const { refusal, isSkipped, ...how } = isGuarded
      ? this.#guard.decide(call, outside, targets, blocksAllChanges)
      : ({} as Decision)
    if (!isGuarded && !isAppend(call)) this.#markChange()
    const target = targets.find((each) => each === inHome) ?? targets.at(-1)
    const isChange = target && (how.refused || !refusal)
    const noted = isChange ? this.#note(call, target.path, { ...how, isInHome: target === inHome }) : undefined
    return { ends: how.isPrivate ? this.#resolve(call) : ends, refusal, isSkipped, noted }
  }

  /** Records a call that has already been made and has succeeded. */
  noteMade(call: OutsideCall): void {
    if (!mayChange(call)) return
    if (call.op === 'open' && call.path === checkpointFileOf(this.#options.sandbox)) this.#options.onCheckpoint()
    for (const end of this.#resolve(call).slice(call.op === 'link' ? 1 : 0)) {
      const isSpecial = call.op === 'open' && end.type !== undefined && end.type !== 'file'
      // A parent folder may have been removed by now.
      const path = posix.normalize(end.path + end.rest).replace(/(?<=.)\/$/, '')
      const isFixture = this.#holderOf(path, isOnName(call)) === 'fixture'
      if (!isSpecial && this.#isOutside(end)) this.#note(call, path, isFixture ? { refused: 'fixture' } : {})
    }
  }

  #markChange(): void {
    const { changeMark } = this.#options
    if (changeMark && !tryStat(changeMark)) makeFolders(changeMark)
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
    // tsx, which compiles TypeScript for iofault, keeps its cache here.
    return !path.startsWith(`${protection.temporary}/tsx-`)
  }

  #note(call: OutsideCall, path: string, how: Partial<OutsideWrite>): OutsideWrite | undefined {
    const earlier = this.writes.find((write) => write.path === path)
    if (earlier && !isAppend(call)) earlier.isAppend = false
    if (earlier && how.refused) earlier.refused ??= how.refused
    // A backend that cannot refuse changes to a fixture must know of every such change, to undo it.
    const isNeeded =
      how.refused === 'fixture' ||
      !this.writes.some(({ refused, isInHome }) => refused === how.refused && isInHome === how.isInHome)
    if (earlier || (this.writes.length >= MOST_WRITES && !isNeeded)) return undefined
    this.writes.push({ op: call.op, path, isAppend: isAppend(call), ...how })
    return this.writes.at(-1)
  }

  /** `takesAllBeneath` means that the call moves or removes its path, and so everything beneath the path. */
  #holderOf(target: string, takesAllBeneath: boolean): 'fixture' | 'home' | undefined {
    const { fixtures = [], homes = [], temporary = '' } = this.#options.protection ?? {}
    const holds = (folder: string): boolean => isWithin(target, folder) || (takesAllBeneath && isWithin(folder, target))
    if (fixtures.some(holds)) return 'fixture'
    const isTemporary = (home: string): boolean => isWithin(temporary, home) && isWithin(target, temporary)
    return homes.some((home) => holds(home) && !isTemporary(home)) ? 'home' : undefined
  }
}
