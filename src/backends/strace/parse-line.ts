import { decodePath } from '../../fs/byte-path.ts'
import { errnoNumber } from '../../fs/errno.ts'

/** These options produce the format that is parsed here, with every string in hex and every constant as a number. */
export const FORMAT_OPTIONS: readonly string[] = ['-f', '-y', '-xx', '-s0', '-X', 'raw']

export interface CallLine {
  type: 'call'
  tid: number
  name: string
  args: string[]
  /** An errno is a negative number. The result is undefined if the call never returned, or will be restarted. */
  result: number | undefined
  /** strace injected this kind of fault into the call. */
  tampering?: 'error' | 'delay'
}

export type LogEvent =
  | CallLine
  /** An `entry` starts a call whose line was interrupted by other threads' lines. Its `call` event follows later. */
  | { type: 'entry'; tid: number; name: string; args: string[] }
  | { type: 'exit'; tid: number; signal?: string }

const UNFINISHED = ' <unfinished ...>'
const CALL = /^(\w+)\((.*)\) +=\s(-?\w+|\?)(.*)$/

function splitArguments(text: string): string[] {
  if (!/[[{(]/.test(text)) return text.split(', ')
  const args = ['']
  let depth = 0
  for (const piece of text.split(/(, |[[\]{}()])/)) {
    depth += /^[[{(]$/.test(piece) ? 1 : /^[\]})]$/.test(piece) ? -1 : 0
    if (piece === ', ' && depth === 0) args.push('')
    else args[args.length - 1] += piece
  }
  return args
}

/** Parses a numeric argument such as `-100<…>`, `0644`, `|0x800` or `0x1200000|17`. */
export function numberIn(arg = ''): number {
  const parts = arg.replace(/[< ].*/, '').split('|')
  const values = parts.map((part) => (/^0\d/.test(part) ? Number.parseInt(part, 8) : Number(part) || 0))
  return values.reduce((sum, value) => sum + value)
}

const unhex = (escaped: string): string => decodePath(Buffer.from(escaped.replaceAll('\\x', ''), 'hex'))

export function stringIn(arg = ''): string | undefined {
  return arg.startsWith('"') ? unhex(arg.slice(1, arg.lastIndexOf('"'))) : undefined
}

let lastDecoded = { escaped: '', path: '' }

/** Returns the path that strace shows beside a descriptor. */
export function annotationIn(arg = ''): string | undefined {
  const escaped = /^-?\w+<([^>]*)>/.exec(arg)?.[1]
  if (escaped === undefined) return undefined
  if (escaped !== lastDecoded.escaped) lastDecoded = { escaped, path: unhex(escaped).replace(/ \(deleted\)$/, '') }
  return lastDecoded.path
}

function parseCall(tid: number, text: string): CallLine | undefined {
  const [, name, args = '', value, remark = ''] = CALL.exec(text) ?? []
  if (name === undefined) return undefined
  const errno = value === '-1' ? (/^ (\w+)/.exec(remark)?.[1] ?? /errno (\d+)/.exec(remark)?.[1]) : undefined
  const result = value === '?' ? undefined : errno ? -(errnoNumber(errno) ?? (Number(errno) || 1)) : numberIn(value)
  const tampering = remark.includes('(INJECTED)') ? 'error' : remark.includes('(DELAYED)') ? 'delay' : undefined
  return { type: 'call', tid, name, args: splitArguments(args), result, ...(tampering && { tampering }) }
}

/** Reads strace's log a line at a time. It keeps nothing but the calls that are under way. */
export class LineParser {
  readonly #started = new Map<number, string>()

  parse(line: string): LogEvent | undefined {
    const [, id, text = ''] = /^(\d+) +(.*)$/.exec(line) ?? []
    const tid = Number(id)
    if (text.startsWith('+++')) {
      const [ending, signal] = /^\+\+\+ (?:exited|killed by (\w+))/.exec(text) ?? []
      return ending ? { type: 'exit', tid, ...(signal && { signal }) } : undefined
    }
    if (text.endsWith(UNFINISHED)) {
      const start = text.slice(0, -UNFINISHED.length)
      this.#started.set(tid, start)
      const open = start.indexOf('(')
      return { type: 'entry', tid, name: start.slice(0, open), args: splitArguments(start.slice(open + 1)) }
    }
    const resumed = /^<\.\.\. \w+ resumed>/.exec(text)?.[0]
    if (resumed === undefined) return parseCall(tid, text)
    const start = this.#started.get(tid) ?? ''
    this.#started.delete(tid)
    return parseCall(tid, start + text.slice(resumed.length))
  }
}
