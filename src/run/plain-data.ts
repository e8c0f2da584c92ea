import { createHash } from 'node:crypto'
import { types } from 'node:util'

const INLINE_BYTES = 1024

function plainBytes(view: ArrayBufferView): object {
  const bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength)
  if (bytes.length <= INLINE_BYTES) return { base64: bytes.toString('base64') }
  return { size: bytes.length, sha1: createHash('sha1').update(bytes).digest('hex') }
}

/** Converts any value to JSON data. Results are compared in this form, so it keeps what JSON would drop. */
export function toPlainData(value: unknown, ancestors: readonly object[] = []): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value)
  if (typeof value === 'bigint' || typeof value === 'symbol') return String(value)
  if (typeof value === 'function') return '[function]'
  if (typeof value !== 'object' || value === null) return value
  if (ancestors.includes(value)) return '[circular]'
  const plain = (inner: unknown): unknown => toPlainData(inner, [...ancestors, value]) ?? null
  if (ArrayBuffer.isView(value)) return plainBytes(value)
  if (types.isAnyArrayBuffer(value)) return plainBytes(new Uint8Array(value))
  if (Array.isArray(value) || types.isMap(value) || types.isSet(value)) return Array.from(value as unknown[], plain)
  if (types.isRegExp(value)) return String(value)
  if ('toJSON' in value && typeof value.toJSON === 'function') return plain(value.toJSON())
  const entries = Object.entries(types.isNativeError(value) ? { ...value, message: value.message } : value)
  return Object.fromEntries(
    entries.filter(([, inner]) => inner !== undefined).map(([key, inner]) => [key, plain(inner)]),
  )
}
