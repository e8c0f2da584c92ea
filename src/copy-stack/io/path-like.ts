import { fileURLToPath } from 'node:url'
import { decodePath } from '../../fs/byte-path.ts'

/** A path is bytes, a file URL or a string. In a string, a byte that is not valid UTF-8 is U+DC00 plus that byte. */
export type PathLike = string | Uint8Array | URL

export function toPath(path: PathLike): string {
  if (typeof path === 'string') return path
  return ArrayBuffer.isView(path) ? decodePath(path) : fileURLToPath(path)
}
