// The guard decides which changes may reach the real disk, and sends the others to private copies.
import { constants } from 'node:fs'
import { dirname } from 'node:path'
import { codeOf, errnoError } from '../fs/errno.ts'
import { realFs } from '../fs/real-fs.ts'
import { selfAndAncestors, tryStat } from '../fs/real-path.ts'
import { fullDiskCause } from './full-disk.ts'
import { dropsBytes, isAppend, isOnName, type OutsideCall, type OutsideWrite } from './outside-call.ts'
import type { OutsideView, ResolvedPath } from './outside-view.ts'

/** Describes what happens to a call that would change something outside the sandbox. */
export interface Decision extends Pick<OutsideWrite, 'refused' | 'isPrivate'> {
  /** The call fails with this errno. */
  refusal?: string
  /** The call succeeds without being made. */
  isSkipped?: boolean
}

const { R_OK, W_OK, X_OK } = constants

/** Throws if the real entry would not permit the call. The copy cannot show that, since iofault owns it. */
function checkPermission(call: OutsideCall, { path, type }: ResolvedPath): void {
  if (isOnName(call) || type === undefined) realFs.access(dirname(path), W_OK | X_OK)
  else if (call.op === 'open' || call.op === 'truncate') realFs.access(path, W_OK | (dropsBytes(call) ? 0 : R_OK))
  else if (![0, undefined, realFs.stat(path, false).uid].includes(process.geteuid?.()))
    throw errnoError('EPERM', call.op)
}

export class OutsideGuard {
  readonly #view: OutsideView
  readonly #usual: ReadonlySet<string>
  readonly #usualFolders: ReadonlySet<string>
  readonly #since: number
  /** The run has created these paths on the real disk. */
  readonly #made = new Set<string>()

  /** `usual` lists the paths that the fault-free run changes. `since` is the time when the scenario was loaded. */
  constructor(view: OutsideView, usual: readonly string[], since: number) {
    this.#view = view
    this.#usual = new Set(usual)
    this.#usualFolders = new Set(usual.map(dirname))
    this.#since = since
  }

  /**
   * `ends` are the outside entries that the call names, and `targets` are the ends that it changes.
   * With `blocksAllChanges`, not even a new file or an append reaches the real disk.
   */
  decide(
    call: OutsideCall,
    ends: readonly ResolvedPath[],
    targets: readonly ResolvedPath[],
    blocksAllChanges: boolean,
  ): Decision {
    if (call.isOnDescriptor && this.#view.isCopy(call.path)) return { isPrivate: true }
    if (ends.every((end) => this.#isHarmless(call, end, blocksAllChanges))) {
      for (const { path, type } of targets) if (type === undefined) this.#made.add(path)
      return {}
    }
    const real = ends.filter(({ path, location }) => path === location)
    try {
      for (const end of call.isOnDescriptor ? [] : real) if (targets.includes(end)) checkPermission(call, end)
      return this.#keepFrom(call, real)
    } catch (error) {
      const refusal = codeOf(error)
      if (!refusal) throw error
      const isOfCopy = fullDiskCause(error) && (error as NodeJS.ErrnoException).syscall !== 'access'
      return { refusal, ...(isOfCopy && { refused: 'space' }) }
    }
  }

  #keepFrom(call: OutsideCall, real: readonly ResolvedPath[]): Decision {
    const [first] = real
    if (call.op === 'open' && first?.type === 'block-device') return { refusal: 'EROFS', refused: 'size' }
    if (call.op === 'rmdir' && first && this.#view.list(first.path).length > 0) return { refusal: 'ENOTEMPTY' }
    // A change to the mode or times of a folder or device is not worth a copy.
    const isOfSpecial = first?.type !== undefined && first.type !== 'file' && !isOnName(call)
    if (call.isOnDescriptor || isOfSpecial) return { isSkipped: true, isPrivate: true }
    for (const { path } of real) {
      const how = this.#isOwn(path) ? 'move' : dropsBytes(call) ? 'no bytes' : 'bytes'
      if (!this.#view.makePrivate(path, how)) return { refusal: 'EROFS', refused: 'size' }
    }
    return { isPrivate: true }
  }

  /**
   * Returns whether the call may reach this real entry.
   * The call must destroy nothing, and leave nothing behind that a fault-free run does not.
   */
  #isHarmless(call: OutsideCall, { path, location, type }: ResolvedPath, blocksAllChanges: boolean): boolean {
    if (location !== path) return false
    // No backend sees a socket being bound. The run must be able to remove it, or it would block every later run.
    if (type === 'socket' && (this.#usual.has(path) || (tryStat(path)?.mtimeMs ?? 0) >= this.#since)) return true
    if (blocksAllChanges) return false
    if (this.#isOwn(path)) return true
    if (this.#usual.has(path)) return false
    if (isAppend(call)) return type !== 'block-device'
    // A new file beside one that the fault-free run changes is usually its temporary version, with a random name.
    return type === undefined && (call.op === 'mkdir' || !this.#usualFolders.has(dirname(path)))
  }

  #isOwn(path: string): boolean {
    return !this.#view.holdsCopies(path) && selfAndAncestors(path).some((each) => this.#made.has(each))
  }
}
