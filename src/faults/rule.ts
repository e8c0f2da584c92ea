import type { Op } from '../fs/file-system.ts'

/** Calls `from` to `to`, counted from 1; without `to`, all that follow. */
export interface CallRange {
  from: number
  to?: number
}

/** A validated fault rule. It has exactly one of `error`, `short` and `delay`. */
export interface Rule {
  op: Op[]
  /** Globs relative to the sandbox. Without them, every path matches. */
  path?: string[]
  nth?: CallRange[]
  every?: number
  afterBytes?: number
  probability?: number
  times?: number
  error?: string
  short?: number | { percent: number }
  /** Milliseconds. */
  delay?: number
}

export interface Limits {
  /** Bytes. */
  space?: number
  openFiles?: number
}

type OneOrMore<Item> = Item | Item[]

/** A rule as a scenario spells it. */
export interface WrittenRule {
  op: OneOrMore<Op>
  path?: OneOrMore<string>
  nth?: OneOrMore<number | string>
  every?: number
  afterBytes?: number
  probability?: number
  times?: number
  error?: string
  short?: number | string
  delay?: string
}

function unwrap<Item>(items: Item[]): OneOrMore<Item> {
  return items.length === 1 ? (items[0] as Item) : items
}

function writeRange({ from, to }: CallRange): number | string {
  if (to === undefined) return `${from}+`
  return to === from ? from : `${from}..${to}`
}

export function writeRule({ op, path, nth, error, short, delay, ...rest }: Rule): WrittenRule {
  return {
    op: unwrap(op),
    ...(path && { path: unwrap(path) }),
    ...(nth && { nth: unwrap(nth.map(writeRange)) }),
    ...rest,
    ...(error !== undefined && { error }),
    ...(short !== undefined && { short: typeof short === 'number' ? short : `${short.percent}%` }),
    ...(delay !== undefined && { delay: `${delay}ms` }),
  }
}

/** A rule on one line, such as `{ op: write, nth: 3, error: ENOSPC }`. */
export function describeRule(rule: WrittenRule): string {
  const pairs = Object.entries(rule).map(([key, value]) => [
    key,
    Array.isArray(value) ? `[${value.join(', ')}]` : value,
  ])
  return `{ ${pairs.map((pair) => pair.join(': ')).join(', ')} }`
}
