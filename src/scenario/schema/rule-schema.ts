import type * as z from 'zod'
import { STDOUT } from '../../faults/glob.ts'
import { SPACE_ERRNOS } from '../../faults/in-practice.ts'
import type { CallRange, Rule } from '../../faults/rule.ts'
import { ERRNO_NAMES } from '../../fs/errno.ts'
import { OP_NAMES, OPS } from '../../fs/file-system.ts'
import { Problem, quoted } from '../problem.ts'
import { field, flag, mapping, oneOrMore, textOf, word } from './fields.ts'
import { globOrStdout } from './paths.ts'
import { count, probability, readPercent, readSize, size, time } from './quantities.ts'

const COMMON_ERRNOS = ['EIO', 'ENOSPC', 'EBADF', 'EINTR', 'EACCES', 'EMFILE']

export const op = word('op', OP_NAMES, Object.fromEntries(OP_NAMES.flatMap((o) => OPS[o].syscalls.map((s) => [s, o]))))
export const errno = word('errno', [...new Set([...COMMON_ERRNOS, ...ERRNO_NAMES])])

function readRange(typed: string): CallRange {
  const [, first, last, open] = /^\s*(\d+)(?:\.0+)?\s*(?:(?:\.\.|[-–])\s*(\d+)|(\+))?\s*$/.exec(typed) ?? []
  const from = Number(first)
  const to = Number(last ?? first)
  if (from >= 1 && to >= from) return open ? { from } : { from, to }
  throw new Problem(`must count calls from 1, as in 3, [1, 3], 2..4 or 3+, not ${quoted(typed)}`)
}

const nth = field<string, number | string>({ type: ['integer', 'string'] }, (input) => {
  readRange(textOf(input, 'a call number'))
  return textOf(input)
})

const short = field<number | string>({ type: ['integer', 'string'] }, (input) => {
  const percent = readPercent(input, 'a number of bytes, or a share such as 50%')
  if (percent === undefined) return readSize(input)
  if (percent <= 0 || percent >= 100) throw new Problem('must be a share above 0% and below 100%, or a number of bytes')
  return `${percent}%`
})

export const ruleSchema = mapping({
  op: oneOrMore(op).describe("The calls to match. A system call's name stands for its op."),
  path: oneOrMore(globOrStdout)
    .optional()
    .describe('Globs relative to the sandbox, or /dev/stdout. Default: all of the sandbox.'),
  nth: oneOrMore(nth).optional().describe('Which matching calls, from 1: 3, [1, 3], 2..4 or 3+. Default: all.'),
  every: count(1).optional().describe('Every Nth matching call.'),
  afterBytes: size.optional().describe('Matching calls succeed until this many bytes have moved.'),
  probability: probability.optional().describe('The chance, from 0 to 1, that the effect applies to a call.'),
  times: count(1).optional().describe('The most times that the effect applies.'),
  error: errno.optional().describe('Effect: fail with this errno.'),
  fillsDisk: flag.optional().describe('With ENOSPC or EDQUOT: from this call on, the disk is full for every file.'),
  short: short.optional().describe('Effect: move only this many bytes, or a share such as 50%.'),
  delay: time.optional().describe('Effect: the call takes this much longer.'),
}).superRefine((rule, context) => {
  const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', message, path })
  const effects = (['error', 'short', 'delay'] as const).filter((effect) => rule[effect] !== undefined)
  if (effects.length === 0) refuse('a rule needs one effect: error, short or delay')
  if (effects.length > 1) refuse(`a rule has exactly one effect, but this has ${effects.join(' and ')}`)
  if (rule.fillsDisk && !SPACE_ERRNOS.includes(rule.error ?? ''))
    refuse('fillsDisk needs the error ENOSPC or EDQUOT', 'fillsDisk')
  if (rule.path?.includes(STDOUT) && !rule.op.includes('write'))
    refuse(`only writes to ${STDOUT} can be faulted`, 'path')
  const other = rule.op.find((name) => !OPS[name].transfers)
  for (const key of ['short', 'afterBytes'] as const) {
    if (other && rule[key] !== undefined) refuse(`${key} applies only to read and write, not to ${other}`, key)
  }
})

export function toRule({ nth, short, ...rest }: z.output<typeof ruleSchema>): Rule {
  return {
    ...rest,
    ...(nth && { nth: nth.map(readRange) }),
    ...(short !== undefined && { short: typeof short === 'number' ? short : { percent: Number.parseFloat(short) } }),
  }
}
