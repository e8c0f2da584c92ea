import { constants } from 'node:os'
import { getSystemErrorMap } from 'node:util'
import { OPS, type Op } from './file-system.ts'
import { toSystemPath } from './system-paths.ts'

/** Node omits these Linux errnos on some or all systems. A scenario may name them on any system. */
const OF_LINUX = {
  ...{ EMULTIHOP: 72, EBADFD: 77, ESTALE: 116, EUCLEAN: 117, EREMOTEIO: 121, EDQUOT: 122 },
  ...{ ENOMEDIUM: 123, ENOKEY: 126, EKEYEXPIRED: 127 },
}
/** Other systems use the same numbers for different errnos, so the numbers are shifted there. */
const SHIFT = process.platform === 'linux' ? 0 : 1000
const NUMBERS: Readonly<Record<string, number>> = {
  ...Object.fromEntries(Object.entries(OF_LINUX).map(([name, number]) => [name, number + SHIFT])),
  ...constants.errno,
}

const knownToLibuv = new Map([...getSystemErrorMap()].map(([errno, [code, text]]) => [code, { errno, text }]))
const OTHER_TEXTS: Readonly<Record<string, string>> = {
  EDQUOT: 'disk quota exceeded',
  ENOLCK: 'no locks available',
  ESTALE: 'stale file handle',
}

/** The C library prints these texts, which differ from libuv's. */
const LIBC_TEXTS: Readonly<Record<string, string>> = {
  EIO: 'input/output error',
  EXDEV: 'cross-device link',
  ENFILE: 'too many open files',
  ENOTSUP: 'not supported',
}

/** A rule may name any of these errnos. */
export const ERRNO_NAMES: readonly string[] = Object.keys(NUMBERS).filter((name) => name.startsWith('E'))

/** Returns the system's positive number for an errno. */
export function errnoNumber(code: string): number | undefined {
  return NUMBERS[code]
}

export function errnoName(number: number): string | undefined {
  return ERRNO_NAMES.find((name) => NUMBERS[name] === number)
}

/** Returns whether a text contains an errno's name, or its description by Node or the C library. */
export function namesError(text: string, code: string): boolean {
  const phrases = [knownToLibuv.get(code)?.text, OTHER_TEXTS[code], LIBC_TEXTS[code]]
  return (
    new RegExp(`\\b${code}\\b`).test(text) || phrases.some((phrase) => phrase && text.toLowerCase().includes(phrase))
  )
}

export interface ErrnoError extends NodeJS.ErrnoException {
  code: string
  dest?: string
}

/** Builds an error with the properties and message that Node gives a failed system call. */
export function errnoError(code: string, syscall: string, path?: string, dest?: string): ErrnoError {
  const { errno, text } = knownToLibuv.get(code) ?? {
    errno: -(NUMBERS[code] ?? 0),
    text: OTHER_TEXTS[code] ?? 'unknown error',
  }
  const operands = (path === undefined ? '' : ` '${path}'`) + (dest === undefined ? '' : ` -> '${dest}'`)
  const error: ErrnoError = Object.assign(new Error(`${code}: ${text}, ${syscall}${operands}`), {
    errno,
    code,
    syscall,
  })
  if (path !== undefined) error.path = path
  if (dest !== undefined) error.dest = dest
  return error
}

/** Builds the error that Node would throw for a `FileSystem` call with these arguments. */
export function callError(code: string, op: Op, args: readonly unknown[]): ErrnoError {
  const { nodeName, follows, hasDest } = OPS[op]
  const [pathOrFd, second] = args
  if (typeof pathOrFd !== 'string') return errnoError(code, nodeName?.descriptor ?? op)
  if (op === 'symlink') return errnoError(code, op, second as string, toSystemPath(pathOrFd))
  const syscall = (follows?.(args) === false ? nodeName?.link : undefined) ?? nodeName?.path ?? op
  return errnoError(code, syscall, toSystemPath(pathOrFd), hasDest ? toSystemPath(second as string) : undefined)
}

/** Appends a reason to the error's message. Use it when iofault, and not the system, refused the call. */
export function explained(error: ErrnoError, why: string): ErrnoError {
  error.message += ` (${why})`
  return error
}

/** Returns the `code` of any thrown value, if it has one. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code
  return typeof code === 'string' ? code : undefined
}

/** Returns the errno of a failed `FileSystem` call, or undefined for any other thrown value. */
export function errnoOf(thrown: unknown): string | undefined {
  const { errno } = Object(thrown) as { errno?: unknown }
  const code = codeOf(thrown)
  if (typeof errno !== 'number' || code === undefined) return undefined
  return errnoNumber(code) === undefined ? (errnoName(Math.abs(errno)) ?? code) : code
}
