import { expect, test } from 'vitest'
import { Causes } from '../../../src/harness/sweep/causes.ts'

const finding = (kind, origin = 'workload') => ({ kind, origin, message: '', location: 'a.js:1:1' })
const runWith = (...errors) => ({ rules: errors.map((error) => ({ op: ['write'], error })) })

test('the best example of a cause has the fewest rules, then a full disk, then the first place in the plan', () => {
  const causes = new Causes()
  const runs = [runWith('EIO', 'ENOSPC'), runWith('EIO'), runWith('EINTR'), runWith('ENOSPC')]
  for (const [order, checked] of [...runs.entries()].reverse()) causes.add(checked, [finding('hang')], order)
  expect(causes.list()).toMatchObject([{ count: 4, examples: [{ order: 3 }, { order: 1 }, { order: 2 }] }])
})

test("causes are listed by severity, with Node's own bugs last", () => {
  const causes = new Causes()
  const worstFirst = [finding('data-loss'), finding('fd-leak'), finding('wrong-result', 'runtime')]
  for (const each of worstFirst.toReversed()) causes.add(runWith('EIO'), [each], 0)
  expect(causes.list().map(({ examples }) => examples[0].finding)).toEqual(worstFirst)
})
