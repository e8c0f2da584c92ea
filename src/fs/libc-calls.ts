// This file implements the ops for which `node:fs` has no function.

import { createRequire } from 'node:module'
import { compareNames, decodePath, encodePath } from './byte-path.ts'
import { callError, errnoName, explained } from './errno.ts'
import type { FileSystem, PathOrFd, XattrRequest } from './file-system.ts'
import { ALLOCATE_FLAGS, FLOCK } from './linux-flags.ts'
import { IS_WINDOWS } from './system-paths.ts'

export type LibcOp = 'lock' | 'allocate' | 'xattr'

type Koffi = typeof import('koffi')

const LOCK_NB = 4
/** Linux limits an attribute's value, and a list of attribute names, to this many bytes. */
const XATTR_MAX = 65_536

let library: { errno: Koffi['errno']; libc: ReturnType<Koffi['load']> } | undefined
const functions = new Map<string, (...args: unknown[]) => number>()

function unsupported(op: LibcOp, args: readonly unknown[], why: string, cause?: unknown): Error {
  const subject = op === 'lock' ? 'file locks are' : `${op} is`
  return Object.assign(explained(callError('ENOTSUP', op, args), `${subject} unsupported ${why}`), cause && { cause })
}

function load(op: LibcOp, args: readonly unknown[]): NonNullable<typeof library> {
  const hasIt = process.platform === 'linux' || (op === 'lock' && !IS_WINDOWS)
  if (!hasIt) throw unsupported(op, args, `on ${process.platform}`)
  try {
    if (library) return library
    const koffi = createRequire(import.meta.url)('koffi') as Koffi
    library = { errno: koffi.errno, libc: koffi.load(null) }
    return library
  } catch (cause) {
    throw unsupported(op, args, 'without the optional package koffi', cause)
  }
}

/** `args` holds the op's own arguments, which an error message shows. */
function callLibc(op: LibcOp, args: readonly unknown[], declaration: string, operands: unknown[]): number {
  const { errno, libc } = load(op, args)
  const call = functions.get(declaration) ?? libc.func(declaration)
  functions.set(declaration, call)
  const result = call(...operands)
  if (result < 0) throw callError(errnoName(errno()) ?? 'EIO', op, args)
  return result
}

const cString = (text: string): Buffer => encodePath(`${text}\0`)

function xattr(pathOrFd: PathOrFd, follow: boolean, request: XattrRequest): string[] | Uint8Array | undefined {
  const [prefix, type, subject] =
    typeof pathOrFd === 'number' ? ['f', 'int', pathOrFd] : [follow ? '' : 'l', 'void *', cString(pathOrFd)]
  const call = (returns: string, parameters: string, ...operands: unknown[]): number =>
    callLibc('xattr', [pathOrFd, follow], `${returns} ${prefix}${request.action}xattr(${type}, ${parameters})`, [
      subject,
      ...operands,
    ])
  if (request.action === 'set') {
    call('int', 'void *, void *, size_t, int', cString(request.name), request.value, request.value.length, 0)
    return undefined
  }
  if (request.action === 'remove') {
    call('int', 'void *', cString(request.name))
    return undefined
  }
  const into = Buffer.allocUnsafe(XATTR_MAX)
  if (request.action === 'list') {
    const names = decodePath(into.subarray(0, call('long', 'void *, size_t', into, XATTR_MAX)))
    return names.split('\0').slice(0, -1).sort(compareNames)
  }
  return Buffer.from(into.subarray(0, call('long', 'void *, void *, size_t', cString(request.name), into, XATTR_MAX)))
}

/** These ops call libc through koffi, which is loaded on first use. */
export const libcCalls: Required<Pick<FileSystem, LibcOp>> = {
  lock: (fd, kind) => void callLibc('lock', [fd], 'int flock(int, int)', [fd, FLOCK[kind] | LOCK_NB]),
  allocate: (fd, mode, offset, length) =>
    void callLibc('allocate', [fd], 'int fallocate(int, int, long, long)', [fd, ALLOCATE_FLAGS[mode], offset, length]),
  xattr,
}

/**
 * These calls bypass Node's binding, so the interposer stores a `LibcHook` on `node:fs` under this key. Every copy of
 * this package in the process finds the hook there.
 */
export const LIBC_HOOK = Symbol.for('iofault.libc')

/** Returns undefined for a call that is not in a sandbox. */
export type LibcHook = (op: LibcOp, args: unknown[]) => Promise<unknown> | undefined
