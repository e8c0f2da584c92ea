import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { runScenario, sweep } from '../../src/index.ts'
import { fromInput } from '../../src/library/input.ts'
import { NO_COLORS } from '../../src/report/report.ts'
import { storyLines } from '../../src/report/story.ts'
import { mapLines } from '../../src/report/sweep-map.ts'
import { runOrSweep } from '../../src/sweep/run-scenario.ts'
import { moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

async function causesOf(source) {
  const { findings } = await sweep({ files: { counter: '7' }, run: moduleWith(source) })
  const own = findings.filter(({ origin }) => origin === 'workload')
  return [...new Set(own.map(({ cause }) => cause))].map((id) =>
    own.filter(({ cause }) => cause === id).map(({ kind }) => kind),
  )
}

test.each(
  Object.entries({
    'one catch with three symptoms': [
      `export default async () => {
        const next = Number(await fsp.readFile('counter', 'utf8').catch(() => '0')) + 1
        fs.mkdirSync('entries')
        fs.symlinkSync('.', 'entries/' + next)
        return next
      }`,
      [['data-loss', 'wrong-result', 'leftover-file']],
    ],
    'one lack of clean-up, at many calls': [
      `export default () => {
        const fd = fs.openSync('tmp', 'w')
        fs.writeFileSync(fd, 'text')
        fs.fsyncSync(fd)
        fs.closeSync(fd)
        fs.renameSync('tmp', 'out')
      }`,
      [['fd-leak', 'leftover-file']],
    ],
    'two descriptors that one function leaves open': [
      `export default () => {
        const from = fs.openSync('counter')
        const to = fs.openSync('copy', 'w')
        fs.writeFileSync(to, fs.readFileSync(from))
        fs.closeSync(to); fs.closeSync(from)
      }`,
      [['fd-leak', 'fd-leak']],
    ],
    'one file that is left behind by several functions in turn': [
      `const write = () => fs.writeFileSync('tmp', 'text')
      const touch = () => fs.closeSync(fs.openSync('tmp', 'r+'))
      export default () => { write()
        touch()
        fs.renameSync('tmp', 'out') }`,
      [Array(4).fill('leftover-file')],
    ],
    'two catches around one helper': [
      `const save = (name) => fs.writeFileSync(name, 'text')
      export default () => {
        try { save('a') } catch {}
        try { save('b') } catch {}
      }`,
      [['data-loss'], ['data-loss']],
    ],
    'one catch in a helper with two callers': [
      `function save(name) {
        try { fs.mkdirSync(name); fs.writeFileSync(name + '/file', 'text') } catch {}
      }
      export default () => {
        save('a')
        save('b')
      }`,
      [['data-loss']],
    ],
    'two counts that one function ignores': [
      `export default () => {
        const fd = fs.openSync('a', 'w')
        try {
          fs.writeSync(fd, 'head')
          fs.writeSync(fd, 'body')
        } finally { fs.closeSync(fd) }
      }`,
      [['data-loss', 'data-loss']],
    ],
  }),
)('%s', async (_, [source, causes]) => {
  expect(await causesOf(source)).toEqual(causes)
})

test('the printed faults are YAML that shows the same bug', async () => {
  const run = moduleWith(`export default () => {
    const name = String(Math.random()).slice(2)
    const fd = fs.openSync(name, 'w')
    try { fs.writeSync(fd, 'text') } finally { fs.closeSync(fd) }
    fs.renameSync(name, 'a, [b]: #c')
  }`)
  const verdict = await runOrSweep(fromInput({ run, sweep: { ops: 'write' } }), {})
  const { faults } = parse(storyLines(verdict).find((line) => line.includes('faults:')))
  expect(faults[0].path).toBe('*')
  expect((await runScenario({ run, faults })).findings[0].id).toBe(verdict.findings[0].id)
})

test('rows of the map have distinct labels, however alike their long paths', () => {
  const long = 'x'.repeat(40)
  const paths = [`a/${long}`, `b/${long}`, `${long}/c/${long}`, `${long}/d/${long}`]
  const lines = mapLines(
    paths.map((path) => ({ op: 'open', path, nth: 1, cells: [{ fault: 'EIO', status: 'reported' }] })),
    NO_COLORS,
  )
  expect(new Set(lines.filter((line) => line.startsWith('open'))).size).toBe(4)
})

test('a finding that was cut off is not checked, which is not the same as unconfirmed', async () => {
  const stopper = new AbortController()
  const run = moduleWith("export default () => { try { fs.writeFileSync('a', 'text') } catch {} }")
  const onProgress = ({ findings }) => findings > 0 && stopper.abort()
  const verdict = await runOrSweep(fromInput({ run, sweep: true }), { signal: stopper.signal, onProgress })
  expect(storyLines(verdict).join('\n')).toContain('data-loss (not checked)')
  expect(verdict.findings[0]).not.toHaveProperty('unconfirmed')
})

test.each([{ ops: 'write' }, { halt: 'kill' }])(
  "of the files that one line harms, the story tells of the user's and lists the rest: %o",
  async (options) => {
    const run = moduleWith(`export default () => {
      for (const name of ['.stamp', 'notes', 'index']) fs.writeFileSync(name, fs.readFileSync(name, 'utf8').toUpperCase())
    }`)
    const files = { '.stamp': 'one', notes: 'two', index: 'three' }
    const verdict = await runOrSweep(fromInput({ files, run, sweep: options }), {})
    expect(verdict.findings).toMatchObject([{ path: 'notes', otherPaths: ['index', '.stamp'] }])
    expect(storyLines(verdict)).toContain('  also affects: index, .stamp')
  },
)

test.skipIf(await lacksBackend('ptrace')).each([{ ops: 'write', errors: 'ENOSPC' }, { halt: 'kill' }])(
  "a program's loop over its files is one cause: %o",
  async (options) => {
    const run = { command: ['bash', '-c', 'for f in a.txt b.txt; do read -r x < $f; echo "$x!" > $f || exit 1; done'] }
    const { findings } = await sweep({ files: { 'a.txt': 'one\n', 'b.txt': 'two\n' }, run, sweep: options })
    expect(findings.map(({ path }) => path).sort()).toEqual(['a.txt', 'b.txt'])
    expect(findings[1].cause).toBe(findings[0].cause)
  },
)

test.each([
  ['list.push(fsp.mkdir("a"))', 'list.push(fsp.mkdir("b"))', 'Promise.all(list).then(String)', 5],
  ['const a = fsp.mkdir("a")', 'const b = fsp.mkdir("b")', 'Promise.all([a, b])', 5],
  ['list.push(fsp.mkdir("a"))', 'list.push(fsp.mkdir("b"))', 'await Promise.all(list)', 7],
])('promises that are gathered are one cause, where they are dropped: %s, %s, %s', async (one, two, all, line) => {
  const run = moduleWith(`async function make(list) {\n${one}\n${two}\n${all}\n}\nexport default () => { make([]) }`)
  const { findings } = await sweep({ run, sweep: true })
  const place = { kind: 'crash', cause: findings[0].id, location: expect.stringContaining(`mjs:${line}:`) }
  expect(findings).toMatchObject(findings.map(() => place))
})

test('a story leads with data that is gone, and not with a header that differs', async () => {
  const run = moduleWith(`export default () => {
    const fd = fs.openSync('out', 'w')
    fs.writeFileSync(fd, '0 some text')
    try { fs.writeSync(fd, '9', 0) } catch { return }
    try { fs.closeSync(fd) } catch {}
  }`)
  const { findings } = await sweep({ run, checks: { ignore: 'fd-leak' }, sweep: { ops: ['write', 'close'] } })
  expect(findings.map(({ message }) => /lost|different content/.exec(message)?.[0])).toEqual([
    'lost',
    'different content',
  ])
})

test.skipIf(await lacksBackend('ptrace'))('one run is not told twice for two kinds of harm to one file', async () => {
  // After a failed read the command exits with an error, but it has still overwritten the file.
  const command = 'text=$(cat a); status=$?; echo "$text more" >a; exit $status'
  const { findings } = await sweep({ files: { a: 'old' }, run: { command }, sweep: { ops: ['read', 'write'] } })
  const ofWrite = findings.filter(({ faults, path }) => faults[0].op === 'write' && path === 'a')
  expect(ofWrite.map(({ kind }) => kind)).toEqual(['data-loss', 'not-atomic'])
  expect(new Set(ofWrite.map(({ cause }) => cause)).size).toBe(1)
})
