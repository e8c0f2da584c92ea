import { constants } from 'node:os'
import { getSystemErrorMap } from 'node:util'
import { OPS, type Op } from './file-system.ts'

/** Errnos that Linux file systems return and Node does not list. */
const LINUX_ONLY = { EBADFD: 77, EUCLEAN: 117, EREMOTEIO: 121, ENOMEDIUM: 123, ENOKEY: 126, EKEYEXPIRED: 127 }
const NUMBERS: Readonly<Record<string, number>> = { ...LINUX_ONLY, ...constants.errno }

const knownToLibuv = new Map([...getSystemErrorMap()].map(([errno, [code, text]]) => [code, { errno, text }]))
const OTHER_TEXTS: Readonly<Record<string, string>> = {
  EDQUOT: 'disk quota exceeded',
  ENOLCK: 'no locks available',
  ESTALE: 'stale file handle',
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
  if (op === 'symlink') return errnoError(code, op, second as string, pathOrFd)
  const syscall = (follows?.(args) === false ? nodeName?.link : undefined) ?? nodeName?.path ?? op
  return errnoError(code, syscall, pathOrFd, hasDest ? (second as string) : undefined)
}

/** The `code` of anything thrown, if it has one. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code
  return typeof code === 'string' ? code : undefined
}
