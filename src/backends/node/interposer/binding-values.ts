import { constants } from 'node:fs'
import { decodePath, encodePath } from '../../../fs/byte-path.ts'
import { errnoError } from '../../../fs/errno.ts'
import type { DirectoryEntry, EntryType, Stats } from '../../../fs/file-system.ts'
import { IS_WINDOWS, toSystemPath } from '../../../fs/system-paths.ts'
import { resolveOnWindows } from './working-directory.ts'

// These functions convert between our types and the values that Node's binding takes and returns.

const BLOCK = 4096

const TYPES: Readonly<Record<EntryType, [modeBits: number, direntType: number]>> = {
  file: [constants.S_IFREG, 1],
  directory: [constants.S_IFDIR, 2],
  symlink: [constants.S_IFLNK, 3],
  fifo: [constants.S_IFIFO, 4],
  socket: [constants.S_IFSOCK, 5],
  'character-device': [constants.S_IFCHR, 6],
  'block-device': [constants.S_IFBLK, 7],
}

export function isPathArgument(value: unknown): value is string | Uint8Array {
  return typeof value === 'string' || ArrayBuffer.isView(value)
}

/** Node treats a lone surrogate in a string as U+FFFD, so only a buffer can carry arbitrary bytes. */
export function textArgument(value: string | Uint8Array): string {
  return typeof value === 'string' ? value.replace(/\p{Surrogate}/gu, '\ufffd') : decodePath(value)
}

/** Returns the POSIX form. On Windows the result is also absolute, since Node resolves a path there before any call. */
export function pathArgument(value: string | Uint8Array): string {
  return IS_WINDOWS ? resolveOnWindows(textArgument(value)) : textArgument(value)
}

/** Returns a path as it appears in an error. */
export function shownPath(path: string): string {
  return encodePath(toSystemPath(path)).toString()
}

export function encodedName(name: string, encoding: unknown): string | Buffer {
  return encoding === 'buffer' ? encodePath(name) : encodePath(name).toString((encoding || 'utf8') as BufferEncoding)
}

export function direntType({ type }: DirectoryEntry): number {
  return TYPES[type][1]
}

export function bytesOf(view: ArrayBufferView, offset?: number | null, length?: number | null): Uint8Array {
  const from = offset ?? 0
  if (from === 0 && view instanceof Uint8Array && length === view.length) return view
  return new Uint8Array(view.buffer, view.byteOffset + from, length ?? view.byteLength - from)
}

/** Anything but a non-negative integer means the descriptor's current offset. So does a bigint, except in `read`. */
export function positionArgument(position: unknown): number | null {
  return Number.isSafeInteger(position) && (position as number) >= 0 ? (position as number) : null
}

/** No file is this large, and a number near 2^63 would be rounded up past what Linux accepts. */
const FAR_OUT = 2 ** 62

export function readPosition(position: unknown, length: number): number | null {
  if (typeof position !== 'bigint') return positionArgument(position)
  if (position + BigInt(length) >= 2n ** 63n) throw errnoError('EINVAL', 'read')
  return position < 0n ? null : Math.min(Number(position), FAR_OUT)
}

export function statsArray(stats: Stats, bigint: boolean): Float64Array | BigInt64Array {
  const { dev, type, mode, nlink, uid, gid, ino, size, blocks = 0 } = stats
  const times = [stats.atimeMs, stats.mtimeMs, stats.ctimeMs, stats.birthtimeMs].flatMap((ms) => {
    const seconds = Math.floor(ms / 1000)
    return [seconds, Math.round((ms - seconds * 1000) * 1e6)]
  })
  const fields = [dev, TYPES[type][0] | mode, nlink, uid, gid, 0, BLOCK, ino, size, blocks, ...times]
  return bigint ? BigInt64Array.from(fields, BigInt) : Float64Array.from(fields)
}
