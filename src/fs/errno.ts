import { constants } from 'node:os'
import { getSystemErrorMap } from 'node:util'
import { OPS, type Op } from './file-system.ts'
import { toSystemPath } from './system-paths.ts'

/** Errnos of Linux that Node does not list, on some systems or on all. A scenario may name them on any system. */
const OF_LINUX = {
  ...{ EMULTIHOP: 72, EBADFD: 77, ESTALE: 116, EUCLEAN: 117, EREMOTEIO: 121, EDQUOT: 122 },
  ...{ ENOMEDIUM: 123, ENOKEY: 126, EKEYEXPIRED: 127 },
}
/** Other systems have given those numbers to other errnos. */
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

/** What the C library prints, where libuv has other words. */
const LIBC_TEXTS: Readonly<Record<string, string>> = {
  EIO: 'input/output error',
  EXDEV: 'cross-device link',
  ENFILE: 'too many open files',
  ENOTSUP: 'not supported',
}

/** Every errno that a rule may name. */
export const ERRNO_NAMES: readonly string[] = Object.keys(NUMBERS).filter((name) => name.startsWith('E'))

/** The system's positive number for an errno. */
export function errnoNumber(code: string): number | undefined {
  return NUMBERS[code]
}

export function errnoName(number: number): string | undefined {
  return ERRNO_NAMES.find((name) => NUMBERS[name] === number)
}

/** Whether a text has an errno's name, or the words in which Node or the C library describe it. */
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

/** An error with the properties and message that Node gives a failed system call. */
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

/** The error that Node would throw for a `FileSystem` call with these arguments. */
export function callError(code: string, op: Op, args: readonly unknown[]): ErrnoError {
  const { nodeName, follows, hasDest } = OPS[op]
  const [pathOrFd, second] = args
  if (typeof pathOrFd !== 'string') return errnoError(code, nodeName?.descriptor ?? op)
  if (op === 'symlink') return errnoError(code, op, second as string, toSystemPath(pathOrFd))
  const syscall = (follows?.(args) === false ? nodeName?.link : undefined) ?? nodeName?.path ?? op
  return errnoError(code, syscall, toSystemPath(pathOrFd), hasDest ? toSystemPath(second as string) : undefined)
}

/** Adds to an error's message why iofault itself, and not the system, refused the call. */
export function explained(error: ErrnoError, why: string): ErrnoError {
  error.message += ` (${why})`
  return error
}

/** The `code` of anything thrown, if it has one. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code
  return typeof code === 'string' ? code : undefined
}

/** The errno of a failed `FileSystem` call, or undefined for anything else that is thrown. */
export function errnoOf(thrown: unknown): string | undefined {
  const { errno } = Object(thrown) as { errno?: unknown }
  const code = codeOf(thrown)
  if (typeof errno !== 'number' || code === undefined) return undefined
  return errnoNumber(code) === undefined ? (errnoName(Math.abs(errno)) ?? code) : code
}
