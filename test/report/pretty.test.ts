import fc from 'fast-check'
import { expect, test } from 'vitest'
import { describeCounts } from '../../src/report/coverage.ts'
import { pretty } from '../../src/report/pretty.ts'
import { NO_COLORS } from '../../src/report/report.ts'
import { sourceAt } from '../../src/report/source-lines.ts'
import { mapLines } from '../../src/report/sweep-map.ts'
import { folderWith } from '../support/folder.ts'
import { COUNTS, finding, sweepWith } from './reports.ts'

const printed = (...verdicts) => pretty({ verdicts }, NO_COLORS)
const row = (path, nth, status = 'reported') => ({ op: 'write', path, nth, cells: [{ fault: 'EIO', status }] })

test('errors come first and in full, a warning is short, and the end says what to do', () => {
  const folder = folderWith({ 'w.js': '{\n\topen()\n\twrite()\n\tclose()\n\tdone()\n}' })
  const at = (line) => ({ id: String(line), location: `${folder}/w.js:${line}:2`, occurs: 'a full disk' })
  const findings = [
    finding({ ...at(5), accepted: true }),
    finding({ ...at(2), kind: 'leftover-file', severity: 'warning', reason: 'unproven', message: 'a file is left' }),
    finding(at(3)),
  ]
  expect(printed(sweepWith(findings)).replaceAll(`${folder}/`, '')).toMatchInlineSnapshot(`
    "FAIL  save (memfs, 3 calls, 9 runs)

      data-loss: bytes were lost
        at w.js:3:2
        in practice: a full disk

          1 | {
          2 |   open()
        > 3 |   write()
          4 |   close()
          5 |   done()

      leftover-file (warning): a file is left
        reason for the warning: unproven
        at w.js:2:2
        > 2 | open()

      data-loss (accepted) at w.js:5:2

      warnings fail only with --strict or checks.strict; see node_modules/iofault/docs/warnings.md

    1 error, 1 warning, 1 accepted
    next: fix it, or accept it with --baseline known.yml --update-baseline
    1 scenario: 1 failed; 1 with warnings
    "
  `)
})

test('a clean sweep says what was tried and what was not', () => {
  const keys = {
    map: [row('a', 1)],
    sweep: { ...COUNTS, sampledOut: 2, unsupported: 4 },
    options: ['--ops=write'],
    unchecked: ['fd-leak'],
  }
  expect(printed(sweepWith([], keys))).toMatchInlineSnapshot(`
    "PASS  save (memfs, 3 calls, 9 runs, 2 calls skipped by sampling, 4 faults unsupported)

                  EIO
      write a #1  ·
      · reported

      tried: 9 faults on 1 call (write)
      not tried: calls other than write
      not tried: 2 calls that sampling skipped; --all tests more
      not tried: 4 faults that this backend cannot inject
      not checked (iofault could not see enough): fd-leak

    1 scenario: 1 passed
    "
  `)
  expect(printed(sweepWith([], { sweep: { ...COUNTS, halt: 'kill' } }))).toContain(
    'tried: 9 crash states that a kill can leave',
  )
})

test('a long line of source is cut around its column, and a place without source has none', () => {
  const file = `${folderWith({ 'min.js': `${'a();'.repeat(500)}write(\x1b);${'b();'.repeat(500)}` })}/min.js`
  const shown = (location) => sourceAt(location, { around: 2, width: 40 }).map(({ text }) => text)
  expect(shown(`${file}:1:2001`)).toEqual(['…a();a();a();a();write(\\x1b);b();b();b();b()…'])
  expect([`${file}:9:1`, 'gone.js:1:1', 'save (tool+0x11a9)'].flatMap(shown)).toEqual([])
})

test('rows that are alike fold, and never over one that differs', () => {
  const files = [...'abcdef'].map((name) => row(name, 1, 'survived'))
  const map = [row('x', 1), row('x', 2), row('y', 1), row('y', 2, 'mishandled'), row('y', 3), ...files]
  expect(mapLines(map, NO_COLORS).slice(1, -1)).toEqual([
    'write x #1..2  ·',
    'write y #1 +1  ·',
    'write y #2     ✗',
    'write a #1 +5  ✓',
  ])
})

test('any map fits 80 columns, and loses no mark', () => {
  const faults = [
    'EIO',
    'ENOSPC from here on',
    'EINTR',
    'short',
    'short, then EIO',
    'short, then ENOSPC from here on',
    'EMFILE',
    'EACCES',
    'ENAMETOOLONG',
  ]
  const call = fc.record({
    op: fc.constantFrom('open', 'readlink'),
    path: fc.string({ unit: fc.constantFrom('a', '/', '日', '\x1b'), minLength: 1, maxLength: 90, size: 'max' }),
    nth: fc.integer({ min: 1, max: 100_000 }),
    cells: fc.subarray(faults, { minLength: 1 }).map((some) => some.map((fault) => ({ fault, status: 'mishandled' }))),
  })
  const holds = (map) => {
    const lines = mapLines(map, NO_COLORS)
    for (const line of lines) expect(line.replaceAll('日', '  ').length).toBeLessThanOrEqual(78)
    expect(lines.slice(0, -1).join('').match(/✗/g).length).toBe(map.flatMap(({ cells }) => cells).length)
  }
  fc.assert(fc.property(fc.uniqueArray(call, { selector: ({ path }) => path, minLength: 1, maxLength: 4 }), holds), {
    seed: 1,
  })
})

test('a bare offset gives way to a named frame and the file, and the report says once how to get lines', () => {
  const stripped = (id, ...stack) =>
    finding({ id, location: stack[0], stack, process: 'tool', faults: [{ op: 'write', path: 'out' }] })
  const text = printed(
    sweepWith([stripped('1', 'lib.so+0x1', 'save (lib.so+0x2)', 'tool+0x3')]),
    sweepWith([stripped('2', 'tool+0x4')]),
  )
  expect(text).toContain('in save (lib.so+0x2), at the write of out, in the process tool\n      from lib.so+0x1\n')
  expect(text).toContain('in tool, at the write of out\n      from tool+0x4\n')
  expect(text.match(/for source lines in .*?:/g)).toEqual(['for source lines in lib.so, tool:'])
})

test('what a sweep of halts leaves out is disk states, and not calls', () => {
  const counts = { calls: 3, runs: 9, sampledOut: 2000, unsupported: 0, unfired: 0, halt: 'power-loss' }
  expect(describeCounts(counts)).toBe('3 calls, 9 crash states, 2,000 crash states skipped by sampling')
})

test('a disclosed warning shows what the workload printed, and the end says how to accept it', () => {
  const text = printed(sweepWith([finding({ severity: 'warning', reason: 'disclosed', stderr: 'cannot stat a' })]))
  expect(text).toMatch(/standard error:\n +cannot stat a\n/)
  expect(text).toContain('or accept them with --baseline known.yml --update-baseline')
})
