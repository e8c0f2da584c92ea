import { BLOCK_BYTES, O_DIRECT } from '../fs/linux-flags.ts'
import { spaceToAllocate } from './allocation.ts'
import type { DecidedCall } from './decided-call.ts'
import type { Call, DiskModel } from './disk-model.ts'

export function isDirect({ descriptor }: Call): boolean {
  return descriptor?.file.type === 'file' && (descriptor.shared.flags & O_DIRECT) !== 0
}

export const wholeBlocks = (bytes: number): number => bytes - (bytes % BLOCK_BYTES)

/** Holds calls to `limits.space`, and to a disk that a rule has filled. */
export class Space {
  readonly #disk: DiskModel
  #limit: number
  #error = 'ENOSPC'
  /** As on btrfs and ZFS, an overwrite needs free space too. */
  #copiesOnWrite = false
  /** What calls that are still running on other threads will take. */
  readonly #promised = new Map<DecidedCall, number>()

  constructor(disk: DiskModel, limit: number) {
    this.#disk = disk
    this.#limit = limit
  }

  /** As `statfs` counts, in blocks of this size. */
  blocks(size: number): { total: number; free: number } {
    const free = Math.floor(this.#room() / size)
    return { total: Math.max(free, Math.ceil(this.#limit / size)), free }
  }

  /** Takes all free space away, as a call has just been failed for the lack of it. */
  fill(failed: Call, error: string): void {
    const { op, descriptor, bytes = 0 } = failed
    this.#limit = [...this.#promised.values()].reduce((sum, promised) => sum + promised, this.#disk.growth)
    this.#error = error
    if (op !== 'write' || !descriptor || bytes === 0) return
    const start = this.#disk.offsetOf(failed, descriptor)
    // Only a file system that copies on write can fail an overwrite in this way.
    this.#copiesOnWrite ||= descriptor.file.allocated.missingFrom(start, start + bytes) === 0
  }

  /** Cuts a write to what fits, or fails it or an `allocate`. `bytes` is what the write would move. */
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

  /** The call has ended, or will be held to the limit again. */
  release(decided: DecidedCall): void {
    this.#promised.delete(decided)
  }

  #room(): number {
    let room = this.#limit - this.#disk.growth
    for (const bytes of this.#promised.values()) room -= bytes
    return Math.max(0, room)
  }
}
