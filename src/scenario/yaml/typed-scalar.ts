/**
 * Holds an unquoted scalar that YAML reads as a number, boolean or null. It keeps the source, because `007` must stay
 * `007` where text is wanted.
 */
export class TypedScalar {
  readonly value: unknown
  readonly source: string

  constructor(value: unknown, source: string) {
    this.value = value
    this.source = source
  }
}

export function isMapping(input: unknown): input is Record<string, unknown> {
  if (typeof input !== 'object' || input === null) return false
  return !(input instanceof TypedScalar) && Object.prototype.toString.call(input) === '[object Object]'
}

/** Returns true for the value of a key that has nothing after it, or null. */
export function isBlank(input: unknown): boolean {
  return input === undefined || input === null || (input instanceof TypedScalar && input.value === null)
}

/** Replaces each `TypedScalar` in the data with the value that YAML gives it. */
export function withYamlTypes(input: unknown): unknown {
  if (input instanceof TypedScalar) return input.value
  if (Array.isArray(input)) return input.map(withYamlTypes)
  if (!isMapping(input) || Object.getPrototypeOf(input) !== Object.prototype) return input
  return Object.fromEntries(Object.entries(input).map(([key, value]) => [key, withYamlTypes(value)]))
}
