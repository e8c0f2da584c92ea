import { isUtf8 } from 'node:buffer'
import { IS_WINDOWS, toSystemPath } from './system-paths.ts'

const ESCAPE_BASE = 0xdc00
// With the u flag, half of a surrogate pair does not match.
const ESCAPED_BYTE = /([\udc80-\udcff])/u

/** Decodes any bytes to a string. A byte that is not valid UTF-8 becomes U+DC00 plus that byte. */
export function decodePath(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  if (isUtf8(buffer)) return buffer.toString()
  let path = ''
  for (let at = 0; at < buffer.length; ) {
    const length = [1, 2, 3, 4].find((candidate) => isUtf8(buffer.subarray(at, at + candidate)))
    path += length ? buffer.toString('utf8', at, at + length) : String.fromCharCode(ESCAPE_BASE + buffer.readUint8(at))
    at += length ?? 1
  }
  return path
}

/** Reverses `decodePath`. */
export function encodePath(path: string): Buffer {
  if (!ESCAPED_BYTE.test(path)) return Buffer.from(path)
  const pieces = path.split(ESCAPED_BYTE)
  return Buffer.concat(
    pieces.map((piece, index) => (index % 2 ? Buffer.of(piece.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(piece))),
  )
}

/** Converts a path for `node:fs`. The result is a buffer only if a string cannot represent the path's bytes. */
export function toNodePath(path: string): string | Buffer {
  return ESCAPED_BYTE.test(path) ? encodePath(toSystemPath(path)) : toSystemPath(path)
}

const PLAIN_ORDER = /^[^\ud800-\uffff]*$/

/** Orders names by their bytes, as libuv lists a directory. */
export function compareNames(a: string, b: string): number {
  if (PLAIN_ORDER.test(a) && PLAIN_ORDER.test(b)) return a < b ? -1 : a > b ? 1 : 0
  return Buffer.compare(encodePath(a), encodePath(b))
}

/** Joins paths that are relative to a tree's root, which is itself `.`. */
export function childPath(parent: string, name: string): string {
  return parent === '.' ? name : `${parent}/${name}`
}

export function parentPath(path: string): string {
  const slash = path.lastIndexOf('/')
  return slash < 0 ? '.' : path.slice(0, slash)
}

/** Splits a path at this system's separators. It keeps `.` and `..`. */
export function splitPath(path: string): string[] {
  return path.split(IS_WINDOWS ? /[\\/]/ : '/').filter((name) => name !== '')
}
