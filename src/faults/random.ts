import { createCipheriv, createHash } from 'node:crypto'
import type { Range } from '../fs/range-set.ts'

function digestOf(parts: readonly (string | number)[]): Buffer {
  return createHash('sha256').update(JSON.stringify(parts)).digest()
}

/** Returns a number in [0, 1) that depends only on `parts`, so no other random choice can affect it. */
export function seededFraction(...parts: (string | number)[]): number {
  return digestOf(parts).readUIntBE(0, 6) / 2 ** 48
}

/** Yields each number below `count` once, in a seeded order that starts with the highest. Each draw costs O(1). */
export function* shuffled(count: number, ...seed: (string | number)[]): Generator<number> {
  const swapped = new Map<number, number>()
  for (let left = count; left > 0; left--) {
    const at = left === count ? left - 1 : Math.floor(seededFraction(...seed, left) * left)
    yield swapped.get(at) ?? at
    swapped.set(at, swapped.get(left - 1) ?? left - 1)
  }
}

const CHUNK = 1 << 20
const BLOCK = 16

/** Yields the bytes from `from` up to `to` of an endless stream that depends only on `parts`. */
export function* seededChunks([from, to]: Range, ...parts: (string | number)[]): Generator<Buffer> {
  const counter = Buffer.alloc(BLOCK)
  counter.writeBigUInt64BE(BigInt(Math.floor(from / BLOCK)), 8)
  const stream = createCipheriv('aes-256-ctr', digestOf(parts), counter)
  stream.update(Buffer.alloc(from % BLOCK))
  const zeros = Buffer.alloc(Math.min(to - from, CHUNK))
  for (let left = to - from; left > 0; left -= CHUNK) {
    const bytes = stream.update(zeros.subarray(0, Math.min(left, CHUNK)))
    // A lost byte reads as zero, so a zero in a generated file could hide the loss.
    for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at)) bytes[at] = 1
    yield bytes
  }
}
