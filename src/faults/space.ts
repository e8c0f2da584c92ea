import { BLOCK_BYTES, O_DIRECT } from '../fs/linux-flags.ts'
import { spaceToAllocate } from './allocation.ts'
import type { DecidedCall } from './decided-call.ts'
import type { Call, DiskModel } from './disk-model.ts'

export function isDirect({ descriptor }: Call): boolean {
  return descriptor?.file.type === 'file' && (descriptor.shared.flags & O_DIRECT) !== 0
}

export const wholeBlocks = (bytes: number): number => bytes - (bytes % BLOCK_BYTES)

/** Enforces `limits.space`, and the lack of space after a rule has filled the disk. */
export class Space {
  readonly #disk: DiskModel
  #limit: number
  #error = 'ENOSPC'
  /** When this is set, an overwrite needs free space too, as on btrfs and ZFS. */
  #copiesOnWrite = false
  /** Calls that are still running, as on other threads, will take this much space. */
  readonly #promised = new Map<DecidedCall, number>()

  constructor(disk: DiskModel, limit: number) {
    this.#disk = disk
    this.#limit = limit
  }

  /** Returns the total and free space in blocks of `size` bytes, as `statfs` does. */
  blocks(size: number): { total: number; free: number } {
    const free = Math.floor(this.#room() / size)
    return { total: Math.max(free, Math.ceil(this.#limit / size)), free }
  }

  /** Removes all free space, because a rule has just failed a call for lack of space. */
  fill(failed: Call, error: string): void {
    const { op, descriptor, bytes = 0 } = failed
    this.#limit = [...this.#promised.values()].reduce((sum, promised) => sum + promised, this.#disk.growth)
    this.#error = error
    if (op !== 'write' || !descriptor || bytes === 0) return
    const start = this.#disk.offsetOf(failed, descriptor)
    // Only a file system that copies on write can fail an overwrite in this way.
    this.#copiesOnWrite ||= descriptor.file.allocated.missingFrom(start, start + bytes) === 0
  }

  /** Shortens a write to what fits, or fails a write or `allocate` that cannot fit. `bytes` is the write's length. */
  apply(decided: DecidedCall, bytes: number): void {
    const { call, record } = decided
    const { op, descriptor, range, flags = 0 } = call
    if (descriptor?.file.type !== 'file') return
    const { file } = descriptor
    if (op === 'allocate' && range) {
      const needed = spaceToAllocate(file, flags, range)
      if (needed <= this.#room()) this.#promised.set(decided, needed)
      else [decided.error, record.fault] = [this.#error, 'space']
    } else if (op === 'write') {
      const start = this.#disk.offsetOf(call, descriptor)
      const isCopied = this.#copiesOnWrite && !record.context?.needsNoSpace
      const most = isCopied ? Math.min(bytes, this.#room()) : file.allocated.lengthThatFits(start, bytes, this.#room())
      const fits = most < bytes && isDirect(call) ? wholeBlocks(most) : most
      this.#promised.set(decided, file.allocated.missingFrom(start, start + fits))
      if (fits === bytes) return
      Object.assign(decided, fits > 0 ? { maxBytes: fits } : { error: this.#error, maxBytes: undefined })
      record.fault = 'space'
    }
  }

  /** Releases the space held for a call that has ended, or that will be checked against the limit again. */
  release(decided: DecidedCall): void {
    this.#promised.delete(decided)
  }

  #room(): number {
    let room = this.#limit - this.#disk.growth
    for (const bytes of this.#promised.values()) room -= bytes
    return Math.max(0, room)
  }
}
