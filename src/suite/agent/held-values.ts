import { types } from 'node:util'
import { namesError } from '../../fs/errno.ts'

const MOST_PARTS = 2000
const DEPTH = 4
/** A class instance passes errors on under these keys. Its other keys count as private. */
const ERROR_KEYS = ['error', 'errors', 'cause', 'reason']

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return (
    Array.isArray(value) ||
    prototype === null ||
    Object.getPrototypeOf(prototype) === null ||
    types.isNativeError(value)
  )
}

/** Returns the calls that a spy of Jest, Vitest, `node:test` or Sinon has received. Any other function has none. */
export function callsOf(spy: object): unknown[] {
  const { mock, isSinonProxy, args } = spy as { mock?: { calls?: unknown }; isSinonProxy?: boolean; args?: unknown }
  const calls = isSinonProxy ? args : mock?.calls
  return Array.isArray(calls) ? calls : []
}

/**
 * Returns the keys by which this source reaches errors, such as `compilation` and `errors` in
 * `stats.compilation.errors`.
 */
export function keysToErrors(source: string): string[] {
  const chains = source.match(/(\??\.[\w$]+)+/g) ?? []
  return chains.flatMap((chain) => /^.*error[\w$]*/i.exec(chain)?.[0].match(/[\w$]+/g) ?? [])
}

function childrenOf(value: object, instanceKeys: readonly string[]): unknown[] {
  if (typeof value === 'function') return callsOf(value).slice(0, MOST_PARTS)
  if (types.isProxy(value) || ArrayBuffer.isView(value)) return []
  if (Array.isArray(value)) return value.slice(0, MOST_PARTS)
  const keys = isPlain(value) ? Object.getOwnPropertyNames(value) : instanceKeys
  return keys.flatMap((key) => (key === 'stack' ? [] : [Object.getOwnPropertyDescriptor(value, key)?.value]))
}

/**
 * Returns these values, and everything that their holder can easily reach through them.
 * `moreKeys` are further keys to follow into a class instance.
 */
export function partsOf(values: readonly unknown[], moreKeys: Iterable<string> = []): Set<unknown> {
  const parts = new Set(values)
  const instanceKeys = [...ERROR_KEYS, ...moreKeys]
  for (let [level, depth] = [[...parts], 0]; depth < DEPTH && parts.size < MOST_PARTS; depth++) {
    const children = level.flatMap((value) =>
      Object(value) === value ? childrenOf(value as object, instanceKeys) : [],
    )
    level = children.filter((child) => !parts.has(child) && parts.add(child))
  }
  return parts
}

/** Returns whether a failure names one of these errnos, in its message or in any value that it holds. */
export function namesAny(failure: unknown, codes: readonly string[]): boolean {
  const texts = [...partsOf([failure, Object(failure).message])].filter((part) => typeof part === 'string')
  return codes.some((code) => texts.some((text) => namesError(text, code)))
}
