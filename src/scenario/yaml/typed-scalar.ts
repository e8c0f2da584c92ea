/** An unquoted scalar that YAML reads as a number, boolean or null. Where text is wanted, `007` must stay `007`. */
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

/** A key with nothing after it. */
export function isBlank(input: unknown): boolean {
  return input === undefined || input === null || (input instanceof TypedScalar && input.value === null)
}

/** The data as YAML types it. */
export function withYamlTypes(input: unknown): unknown {
  if (input instanceof TypedScalar) return input.value
  if (Array.isArray(input)) return input.map(withYamlTypes)
  if (!isMapping(input) || Object.getPrototypeOf(input) !== Object.prototype) return input
  return Object.fromEntries(Object.entries(input).map(([key, value]) => [key, withYamlTypes(value)]))
}
