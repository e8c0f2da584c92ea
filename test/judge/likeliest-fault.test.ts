import { expect, test } from 'vitest'
import { likeliestFault } from '../../src/judge/likeliest-fault.ts'

const [lost, failed, interrupted, delayed] = [
  { op: 'close', fault: 'error', error: 'EIO', lost: 5 },
  { op: 'write', fault: 'error', error: 'EIO' },
  { op: 'write', fault: 'error', error: 'EINTR' },
  { op: 'write', fault: 'delay' },
].map((call) => ({ here: { ...call, path: 'out' }, elsewhere: { ...call, path: 'other' } }))

const LIKELIEST_FIRST = [
  ...[lost.here, failed.here, lost.elsewhere, failed.elsewhere],
  ...[interrupted.here, delayed.here, interrupted.elsewhere, delayed.elsewhere],
]

test.each(LIKELIEST_FIRST.map((call, rank) => [call, rank]))('%j is likelier than all that follow it', (call, rank) => {
  expect(likeliestFault(LIKELIEST_FIRST.slice(rank).reverse(), 'out')).toBe(call)
})

test('of equals it is the earliest, and a rename is on both of its paths', () => {
  const rename = { op: 'rename', fault: 'error', error: 'EIO', path: 'temporary', dest: 'out' }
  expect(likeliestFault([failed.elsewhere, rename, failed.here], 'out')).toBe(rename)
  expect(likeliestFault([failed.elsewhere, rename], undefined)).toBe(failed.elsewhere)
})
