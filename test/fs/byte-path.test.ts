import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodePath, encodePath } from '../../src/fs/byte-path.ts'

test('a byte that is not UTF-8 is spelled as in surrogateescape', () => {
  expect(decodePath(Buffer.from([0x63, 0xff, 0xc3, 0xa9]))).toBe('c\udcffé')
})

test('any bytes come back as they were', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => encodePath(decodePath(bytes)).equals(bytes)),
    { seed: 1, numRuns: 500 },
  )
})
