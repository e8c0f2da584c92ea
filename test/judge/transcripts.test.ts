import fc from 'fast-check'
import { expect, test } from 'vitest'
import { FINDING_KINDS } from '../../src/judge/finding.ts'
import { answerTo, judgeCase, scriptFor, TRANSCRIPTS } from './transcript.ts'

test.each(TRANSCRIPTS)('$name', async ({ file, cases }) => {
  const answered = cases.map(({ question, input }) => `${question}\n----\n${answerTo(input)}\n`)
  await expect(answered.join('\n')).toMatchFileSnapshot(file)
})

const CASES = TRANSCRIPTS.flatMap(({ cases }) => cases.map(({ input }) => input))
const errorsOf = ({ findings }) =>
  findings.filter(({ severity }) => severity === 'error').map(({ kind, path }) => `${kind} ${path}`)

test('every warning has a reason and says what would settle it, and no error has one', () => {
  for (const { severity, reason, message, basis } of CASES.flatMap((input) => judgeCase(input).findings)) {
    expect([message, reason !== undefined]).toEqual([message, severity === 'warning'])
    if (reason && reason !== 'not-required') expect(message.length).toBeGreaterThan(basis.fact.message.length)
  }
})

const someWords = fc.array(
  fc.constantFrom('Saved.', 'done', 'error', 'warning:', 'skipped', 'EBUSY', 'other.txt', '42'),
  { minLength: 1 },
)
const line = fc
  .tuple(fc.constantFrom('print', 'warn'), someWords)
  .map(([stream, words]) => `${stream} "${words.join(' ')}"`)
/** Generates a file that the run leaves behind, and what later runs do with that file. */
const leftover = fc
  .tuple(
    fc.constantFrom('x.pid', 'zz.log', 'work.tmp'),
    fc.constantFrom('', 'read F; rm F', 'rm F', 'read F; write F 2'),
  )
  .map(([name, later]) => ({ made: `write ${name} 1`, later: later.replaceAll('F', name) }))
const oldFinding = fc.record({
  kind: fc.constantFrom(...FINDING_KINDS),
  severity: fc.constantFrom('error', 'warning'),
  origin: fc.constant('workload'),
  glob: fc.constant('other.txt'),
})

test('unrelated output, leftovers and old findings never lower a severity', () => {
  // Only five findings of a kind are shown. With more, an error might be counted but not listed.
  const withErrors = CASES.filter((input) => [1, 2, 3, 4].includes(errorsOf(judgeCase(input)).length))
  const unrelated = fc.tuple(fc.array(line, { maxLength: 3 }), fc.option(leftover), fc.array(oldFinding))
  expect(withErrors.length).toBeGreaterThan(50)
  for (const input of withErrors) {
    const errors = errorsOf(judgeCase(input))
    const holds = fc.property(unrelated, ([lines, file, known]) => {
      const added = [...lines, file?.made ?? ''].join('; ')
      const changed = {
        ...input,
        run: [`${added}; ${input.run[0]}`],
        again: [`${added}; ${scriptFor(input, 'again')}`],
      }
      if (input.usual)
        for (const name of ['next', 'next without']) changed[name] = [`${file?.later ?? ''}; ${scriptFor(input, name)}`]
      expect(errorsOf(judgeCase(changed, known)), changed.run[0]).toEqual(expect.arrayContaining(errors))
    })
    fc.assert(holds, { seed: 1, numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 25) })
  }
})

test('a finding names the rules that fired, and where its fault occurs', () => {
  const rules = [
    '[{ op: [open], error: ENOSPC }, { op: [link], error: EIO }, { op: [write], error: EIO, afterBytes: 9 }]',
  ]
  const run = ['fail open out ENOSPC; with "outsideWrites: [{ op: open, path: /x, context: { process: sh } }]"']
  const { findings } = judgeCase({ settings: ['sweep: false'], rules, usual: ['write out text'], run })
  const [loss, outside, unfired] = findings
  expect(findings.slice(0, 3).map(({ kind }) => kind)).toEqual(['data-loss', 'outside-write', 'unfired-fault'])
  expect(loss.faults.map(({ op }) => op)).toEqual(['open', 'write'])
  expect(loss.occurs).toContain('full')
  expect(outside).toMatchObject({ path: '/x', process: 'sh' })
  expect(Object.keys(outside)).not.toContain('occurs')
  expect(Object.keys(unfired)).toEqual(['kind', 'severity', 'origin', 'message', 'basis'])
})

test('a call on a closed descriptor points at its own line only if no fault explains it', () => {
  const stale =
    'with "descriptors: { open: [], stale: [{ op: close, path: a, context: { stack: [{ location: w }] } }] }"'
  const stackIn = (run) => judgeCase({ usual: [''], run: [run] }).findings[0].basis.fact.stack
  expect(stackIn(stale)).toEqual([{ location: 'w' }])
  expect(stackIn(`fail open a EIO; ${stale}`)).toBeUndefined()
})
