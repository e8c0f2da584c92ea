import fs from 'node:fs'
import path from 'node:path'
import type { CallContext } from '../faults/trace.ts'
import { type Op, openFollows } from '../fs/file-system.ts'
import { isWithin } from '../fs/layout.ts'
import { lookAt, realPathOf } from '../fs/real-path.ts'
import { checkpointFileOf } from './scratch.ts'

/** What a workload may not change. Paths are absolute and without links. */
export interface Protection {
  fixtures: readonly string[]
  /** The user's home and XDG folders, if they are protected. */
  homes: readonly string[]
  /** The system's temporary folder, which is no part of a home that holds it. */
  temporary: string
}

/** A call on the real disk, whose paths are absolute. */
export interface OutsideCall {
  op: Op
  path: string
  dest?: string
  /** Of an `open`. */
  flags?: number
  /** It makes any folders that are missing above its path. */
  makesParents?: boolean
}

/** A call that changed something outside the sandbox, or would have. */
export interface OutsideWrite {
  op: Op
  path: string
  /** What it would have harmed. */
  refused?: 'fixture' | 'home'
  context?: CallContext
}

const { O_CREAT, O_EXCL, O_RDWR, O_TRUNC, O_WRONLY } = fs.constants
const MOST_WRITES = 100
const NO_STORAGE = /^\/(dev(?!\/shm\/)|proc|sys)(\/|$)/
const CREATING: readonly Op[] = ['mkdir', 'symlink', 'link']
const ON_A_NAME: readonly Op[] = [...CREATING, 'unlink', 'rmdir', 'rename']
const ON_A_FILE: readonly Op[] = ['truncate', 'chmod', 'chown', 'utimes']

export function mayChange({ op, flags = 0 }: Pick<OutsideCall, 'op' | 'flags'>): boolean {
  return op === 'open'
    ? (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0
    : [...ON_A_NAME, ...ON_A_FILE].includes(op)
}

const nameOf = (target: string): string => path.join(realPathOf(path.dirname(target)), path.basename(target))

/** False for a call that must fail, as `mkdir` of a folder that is there does, and for a device or pipe. */
function wouldChange({ op, flags = 0, makesParents }: OutsideCall, target: string): boolean {
  const there = lookAt(target)
  const canMake = (): boolean => !there && (makesParents === true || lookAt(path.dirname(target)) !== undefined)
  if (op !== 'open') return CREATING.includes(op) ? canMake() : there !== undefined
  if (!there) return (flags & O_CREAT) !== 0 && canMake()
  return there.isFile() && !(flags & O_EXCL) && (flags & (O_WRONLY | O_RDWR | O_TRUNC)) !== 0
}

/** Sees each call outside the sandbox before it is made, and keeps it from harming a fixture or the user's home. */
export class OutsideWatch {
  readonly writes: OutsideWrite[] = []
  readonly #protection: Protection | undefined
  readonly #sandbox: string
  readonly #onCheckpoint: () => void

  /** Without `protection` it only looks out for checkpoints. */
  constructor(sandbox: string, protection: Protection | undefined, onCheckpoint: () => void) {
    this.#sandbox = sandbox
    this.#protection = protection
    this.#onCheckpoint = onCheckpoint
  }

  /** Gives the errno with which the call must be failed, and what was newly noted of it. */
  check(call: OutsideCall): { refusal?: string; noted?: OutsideWrite } {
    if (!mayChange(call)) return {}
    if (call.op === 'open' && call.path === checkpointFileOf(this.#sandbox)) this.#onCheckpoint()
    // A hard link would let a later write in the sandbox reach the original.
    if (call.op === 'link' && this.#holderOf(nameOf(call.path), false)) return { refusal: 'EXDEV' }
    const writes = this.#targetsOf(call).map((target): OutsideWrite => {
      const refused = this.#holderOf(target, ON_A_NAME.includes(call.op))
      return { op: call.op, path: target, ...(refused && { refused }) }
    })
    const write = writes.find(({ refused }) => refused) ?? writes.at(-1)
    if (!write) return {}
    const isNew = !this.writes.some((earlier) => earlier.path === write.path)
    const hasRoom = this.writes.length < MOST_WRITES || !this.writes.some(({ refused }) => refused === write.refused)
    if (isNew && hasRoom) this.writes.push(write)
    return { refusal: write.refused && 'EROFS', noted: isNew && hasRoom ? write : undefined }
  }

  /** For a call that has been made already, and has succeeded. */
  noteMade(call: OutsideCall): void {
    if (call.op === 'open' && call.path === checkpointFileOf(this.#sandbox) && mayChange(call)) this.#onCheckpoint()
    for (const target of mayChange(call) ? this.#outsidePaths(call) : []) {
      const isSpecial = call.op === 'open' && lookAt(target)?.isFile() === false
      const isFixture = this.#holderOf(target, ON_A_NAME.includes(call.op)) === 'fixture'
      if (isSpecial || this.writes.some((earlier) => earlier.path === target)) continue
      if (isFixture || this.writes.length < MOST_WRITES)
        this.writes.push({ op: call.op, path: target, ...(isFixture && { refused: 'fixture' }) })
    }
  }

  #outsidePaths({ op, path: first, dest, flags = 0 }: OutsideCall): string[] {
    if (!this.#protection) return []
    const given = op === 'link' ? [dest] : [first, dest]
    const follows = ON_A_FILE.includes(op) || (op === 'open' && openFollows(flags))
    const isOurs = (target: string): boolean =>
      NO_STORAGE.test(target) ||
      isWithin(target, path.dirname(this.#sandbox)) ||
      // The cache of the loader that compiles TypeScript for us.
      target.startsWith(`${this.#protection?.temporary}/tsx-`)
    return given
      .flatMap((target) =>
        target && !isOurs(path.normalize(target)) ? [follows ? realPathOf(target) : nameOf(target)] : [],
      )
      .filter((target) => !isOurs(target))
  }

  #targetsOf(call: OutsideCall): string[] {
    if (call.op === 'rename') return this.#outsidePaths(call)
    return this.#outsidePaths(call).filter((target) => wouldChange(call, target))
  }

  /** `takesAllBeneath`: the call moves or removes its path, and with that whatever lies in it. */
  #holderOf(target: string, takesAllBeneath: boolean): OutsideWrite['refused'] {
    const { fixtures = [], homes = [], temporary = '' } = this.#protection ?? {}
    const holds = (folder: string): boolean => isWithin(target, folder) || (takesAllBeneath && isWithin(folder, target))
    if (fixtures.some(holds)) return 'fixture'
    const isTemporary = (home: string): boolean => isWithin(temporary, home) && isWithin(target, temporary)
    return homes.some((home) => holds(home) && !isTemporary(home)) ? 'home' : undefined
  }
}
