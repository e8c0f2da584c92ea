import { hash } from 'node:crypto'

export const PAGE_SIZE = 4096

// Two digests below this bound add up exactly in a double.
const DIGEST_RANGE = 2 ** 52
const ZERO_PAGE = Buffer.alloc(PAGE_SIZE)
const numbered = Buffer.alloc(PAGE_SIZE + 8)

/**
 * A file's digest is the sum of its pages' digests, so a change to one page rehashes only that page. A page of zeros
 * has the digest 0, which makes a hole equal to written zeros.
 */
export function pageDigest(page: number, bytes: Uint8Array): number {
  if (ZERO_PAGE.equals(bytes)) return 0
  numbered.set(bytes)
  numbered.writeDoubleLE(page, PAGE_SIZE)
  return Number.parseInt(hash('sha1', numbered).slice(0, 13), 16)
}

/** Returns the sum with the page digest `old` replaced by `added`. */
export function replaceDigest(sum: number, old: number, added: number): number {
  return (((sum + added) % DIGEST_RANGE) + DIGEST_RANGE - old) % DIGEST_RANGE
}

/** Yields the pages that hold any of the bytes from `start` up to `end`. */
export function* pagesOf(start: number, end: number): Generator<number> {
  if (start < end) for (let page = Math.floor(start / PAGE_SIZE); page * PAGE_SIZE < end; page++) yield page
}
