import type * as z from 'zod'
import { Problem, quoted } from '../problem.ts'
import { field, textOf } from './fields.ts'

const SIZE_UNITS = ['b', 'k', 'm', 'g', 't']
const TIME_UNITS: readonly [RegExp, number][] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
]
const MAX_TIME_MS = 24 * 24 * 3_600_000

/** Splits `1.5 MiB` into its number and its unit in lower case. */
function split(input: unknown, wanted: string): [amount: number, unit: string] {
  const typed = textOf(input, wanted).trim()
  if (/^\d+,\d/.test(typed)) {
    throw new Problem(`may not have a comma, which could mean thousands or decimals; write ${quoted(typed)} without it`)
  }
  const [, digits, unit = ''] = /^\+?((?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*([a-z%]*)$/i.exec(typed) ?? []
  if (digits === undefined) throw new Problem(`must be ${wanted}, not ${quoted(typed)}`)
  return [Number(digits.replaceAll('_', '')), unit.toLowerCase()]
}

function readNumber(input: unknown, wanted: string, fits: (amount: number) => boolean): number {
  const [amount, unit] = split(input, wanted)
  if (unit !== '' || !fits(amount)) throw new Problem(`must be ${wanted}, not ${quoted(textOf(input))}`)
  return amount
}

function readCount(input: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
  const bounds = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`
  return readNumber(input, `a whole number ${bounds}`, (n) => Number.isInteger(n) && n >= least && n <= most)
}

export function count(least: number, most?: number): z.ZodType<number, number> {
  return field({ type: 'integer', minimum: least, maximum: most }, (input) => readCount(input, least, most))
}

export const rate = field<number>({ type: 'number', minimum: 0 }, (input) =>
  readNumber(input, 'a number of at least 0', Number.isFinite),
)

/** Returns the number before a percent sign, or undefined if the input has no percent sign. */
export function readPercent(input: unknown, wanted: string): number | undefined {
  const [amount, unit] = split(input, wanted)
  return unit === '%' ? amount : undefined
}

export const probability = field<number, number | string>({ type: 'number', minimum: 0, maximum: 1 }, (input) => {
  const wanted = 'a number from 0 to 1'
  const percent = readPercent(input, wanted)
  return percent !== undefined && percent <= 100 ? percent / 100 : readNumber(input, wanted, (amount) => amount <= 1)
})

export function readSize(input: unknown): number {
  const wanted = 'a size such as 4096, 64KiB or 1.5MiB'
  const [amount, unit] = split(input, wanted)
  const power = /^(bytes?)?$/.test(unit) ? 0 : SIZE_UNITS.indexOf(unit.replace(/(?<=^[kmgt])i?b?$/, ''))
  const bytes = amount * 1024 ** power
  if (power < 0 || (power === 0 && !Number.isInteger(bytes))) {
    throw new Problem(`must be ${wanted}, not ${quoted(textOf(input))}`)
  }
  if (bytes > Number.MAX_SAFE_INTEGER) throw new Problem('exceeds the limit of 8,000 TiB for a size')
  return Math.round(bytes)
}

export const size = field<number, number | string>({ type: ['integer', 'string'] }, readSize)

/** Returns milliseconds. Only code may give a bare number other than 0, because in a file it could mean seconds. */
function readTime(input: unknown): number {
  const wanted = 'a time such as 250ms, 2s or 1m'
  const [amount, unit] = split(input, wanted)
  const isBare = unit === '' && (typeof input === 'number' || amount === 0)
  const scale = isBare ? 1 : TIME_UNITS.find(([spelling]) => spelling.test(unit))?.[1]
  if (unit === '' && !isBare) throw new Problem(`needs a unit: write ${amount}s or ${amount}ms`)
  if (scale === undefined) throw new Problem(`must be ${wanted}, not ${quoted(textOf(input))}`)
  if (amount * scale > MAX_TIME_MS) throw new Problem('exceeds the limit of 24 days for a time')
  return amount * scale
}

export const time = field<number, number | string>({ type: 'string' }, readTime)

/** Accepts the version of a file's format, up to `newest`. */
export function version(newest: number): z.ZodType<number, number> {
  return field({ const: newest }, (input) => {
    const typed = readCount(input, 1)
    if (typed <= newest) return typed
    throw new Problem(`is newer than ${newest}, the format that this iofault reads; upgrade iofault`)
  })
}
