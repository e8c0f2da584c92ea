import { createCipheriv, createHash } from 'node:crypto'

function digestOf(parts: readonly (string | number)[]): Buffer {
  return createHash('sha256').update(JSON.stringify(parts)).digest()
}

/** A number from 0 up to 1 that depends on these parts alone, so that no other choice can shift it. */
export function seededFraction(...parts: (string | number)[]): number {
  return digestOf(parts).readUIntBE(0, 6) / 2 ** 48
}

const CHUNK = 1 << 20

export function* seededChunks(size: number, ...parts: (string | number)[]): Generator<Buffer> {
  const stream = createCipheriv('aes-256-ctr', digestOf(parts), Buffer.alloc(16))
  const zeros = Buffer.alloc(Math.min(size, CHUNK))
  for (let left = size; left > 0; left -= CHUNK) {
    const bytes = stream.update(zeros.subarray(0, Math.min(left, CHUNK)))
    // A lost byte reads as zero, so a zero in a generated file could hide the loss.
    for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at)) bytes[at] = 1
    yield bytes
  }
}
