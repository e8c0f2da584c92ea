import { expect, test } from 'vitest'
import { Symptoms } from '../../src/sweep/symptoms.ts'

const finding = (kind, origin = 'workload') => ({ kind, origin, message: '', id: kind, basis: { fact: {} } })
const runWith = (...errors) => ({ run: { trace: [] }, rules: errors.map((error) => ({ op: ['write'], error })) })

test('the best example of a symptom has the fewest rules, then a full disk, then the first place in the plan', () => {
  const symptoms = new Symptoms()
  const runs = [runWith('EIO', 'ENOSPC'), runWith('EIO'), runWith('EINTR'), runWith('ENOSPC')]
  for (const [order, checked] of [...runs.entries()].reverse())
    symptoms.add({ ...checked, findings: [finding('hang')] }, order)
  expect(symptoms.list()).toMatchObject([{ runs: { size: 4 }, examples: [{ order: 3 }, { order: 1 }, { order: 2 }] }])
})

test("symptoms are listed by severity, with Node's own bugs last", () => {
  const symptoms = new Symptoms()
  const worstFirst = [finding('data-loss'), finding('fd-leak'), finding('wrong-result', 'runtime')]
  for (const each of worstFirst.toReversed()) symptoms.add({ ...runWith('EIO'), findings: [each] }, 0)
  expect(symptoms.list().map(({ examples }) => examples[0].finding)).toEqual(worstFirst)
})
