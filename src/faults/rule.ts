import type { Op } from '../fs/file-system.ts'

/** Selects calls `from` through `to`, counted from 1. Without `to`, the range has no end. */
export interface CallRange {
  from: number
  to?: number
}

/** A rule in this form has been validated. It has exactly one of `error`, `short` and `delay`. */
export interface Rule {
  op: Op[]
  /** These globs are relative to the sandbox. Without them, every path matches. */
  path?: string[]
  /** Only calls from this line of the code under test match, as in `src/store.js:12`. */
  site?: string
  nth?: CallRange[]
  every?: number
  afterBytes?: number
  probability?: number
  times?: number
  error?: string
  /** The disk is full for every file from the faulted call on. The error must be ENOSPC or EDQUOT. */
  fillsDisk?: boolean
  short?: number | { percent: number }
  /** The delay is in milliseconds. */
  delay?: number
}

export interface Limits {
  /** The limit is in bytes. */
  space?: number
  openFiles?: number
}

type OneOrMore<Item> = Item | Item[]

/** A scenario writes a rule in this form. */
export interface WrittenRule {
  op: OneOrMore<Op>
  path?: OneOrMore<string>
  /** `iofault test` names the call site here, as in `src/store.js:12`. A scenario file cannot set it. */
  site?: string
  nth?: OneOrMore<number | string>
  every?: number
  afterBytes?: number
  probability?: number
  times?: number
  error?: string
  fillsDisk?: boolean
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

export function writeRule({ op, path, site, nth, error, fillsDisk, short, delay, ...rest }: Rule): WrittenRule {
  return {
    op: unwrap(op),
    ...(path && { path: unwrap(path) }),
    ...(site && { site }),
    ...(nth && { nth: unwrap(nth.map(writeRange)) }),
    ...rest,
    ...(error !== undefined && { error }),
    ...(fillsDisk && { fillsDisk }),
    ...(short !== undefined && { short: typeof short === 'number' ? short : `${short.percent}%` }),
    ...(delay !== undefined && { delay: `${delay}ms` }),
  }
}

/** Quotes the text unless every YAML parser would read it as that same string. A JSON string is valid YAML. */
function asYaml(text: string): string {
  const isPlain =
    /^[a-z_./][\w./*-]*$/i.test(text) && !/^(null|true|false|yes|no|on|off|y|n|\.inf|\.nan|\.\d.*)$/i.test(text)
  return isPlain ? text : JSON.stringify(text)
}

/** Formats a rule as one line of YAML, such as `{ op: write, nth: 3, error: ENOSPC }`. */
export function describeRule(rule: WrittenRule): string {
  const pairs = Object.entries(rule).map(([key, value]) => {
    const items = [value].flat().map((item) => (key === 'path' ? asYaml(item) : item))
    return [key, Array.isArray(value) ? `[${items.join(', ')}]` : items[0]]
  })
  return `{ ${pairs.map((pair) => pair.join(': ')).join(', ')} }`
}
