import fs from 'node:fs'
import { Problem } from '../problem.ts'
import { type Decoded, decodeText } from './decode-text.ts'

const MAX_FILE_BYTES = 8 << 20

/** Reads no more than the limit, even from a pipe or a device. */
export function readText(file: string): Decoded {
  const fd = fs.openSync(file, 'r')
  try {
    const bytes = Buffer.allocUnsafe(Math.min(fs.fstatSync(fd).size || MAX_FILE_BYTES, MAX_FILE_BYTES) + 1)
    let length = 0
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = fs.readSync(fd, bytes, length, bytes.length - length, null)
    }
    if (length > MAX_FILE_BYTES) throw new Problem('the file is larger than the limit of 8 MiB')
    return decodeText(bytes.subarray(0, length))
  } finally {
    fs.closeSync(fd)
  }
}
