import { randomBytes, randomUUID } from 'node:crypto'
import fs from 'node:fs'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { moduleWith } from '../support/folder.ts'

const INPUT = 'alpha beta gamma delta\n'.repeat(400)
const stamp = () => `${Math.random()} ${randomUUID()}`

function withOpen(file, flags, use) {
  const fd = fs.openSync(file, flags)
  try {
    return use(fd)
  } finally {
    fs.closeSync(fd)
  }
}

/** Assumes that one read returns the whole file. */
function readOnce(file) {
  const buffer = Buffer.alloc(INPUT.length)
  return { buffer, count: withOpen(file, 'r', (fd) => fs.readSync(fd, buffer)) }
}

function attempt(act, otherwise = () => {}) {
  try {
    return act()
  } catch (error) {
    return otherwise(error)
  }
}

const write = (file, data) => fs.writeFileSync(file, Buffer.from(data))

const CASES = {
  'data-loss error': {
    'ignores the count of its last write': (at) =>
      withOpen(at('pid'), 'w', (fd) => void fs.writeSync(fd, randomUUID())),
    'ignores the count of an earlier write': (at) =>
      withOpen(at('log'), 'w', (fd) => {
        fs.writeSync(fd, `${stamp()} a\n`)
        fs.writeFileSync(fd, `${stamp()} b\n`)
      }),
    'ignores a failed close': (at) => {
      const fd = fs.openSync(at('log'), 'w')
      attempt(
        () => fs.writeFileSync(fd, stamp()),
        (error) => {
          fs.closeSync(fd)
          throw error
        },
      )
      attempt(() => fs.closeSync(fd))
    },
    'cuts random bytes, under a temporary name': (at) => {
      withOpen(at('key.tmp'), 'w', (fd) => fs.writeSync(fd, randomBytes(64)))
      fs.renameSync(at('key.tmp'), at('key'))
    },
    'cuts one of several files with random names': (at) => {
      for (let file = 0; file < 3; file++) withOpen(at(`job-${randomUUID()}`), 'w', (fd) => fs.writeSync(fd, stamp()))
    },
    'copies half of its input': (at) => {
      const { buffer, count } = readOnce(at('in'))
      write(at('out'), `${stamp()}\n${buffer.subarray(0, count)}`)
    },
    'copies zeros for what it did not read': (at) => write(at('out'), `${stamp()}\n${readOnce(at('in')).buffer}`),
    'encrypts half of its input': (at) => write(at('out'), randomBytes(readOnce(at('in')).count)),
    'logs another line after a failure': (at) =>
      write(
        at('log'),
        `${stamp()} ${attempt(
          () => fs.readFileSync(at('in')) && 'cached',
          () => 'rebuilt',
        )}\n`,
      ),
  },
  'wrong-result error': {
    'returns a count that is too low beside an id': (at) => ({ id: stamp(), bytes: readOnce(at('in')).count }),
  },
  nothing: {
    'writes again after a failure': (at) => {
      const save = () => write(at('out'), `${stamp()} done`)
      attempt(save, save)
    },
    'logs its retry as well': (at) => {
      const line = (text) => fs.appendFileSync(at('log'), Buffer.from(`${stamp()} ${text}\n`))
      const load = () => fs.readFileSync(at('in'))
      attempt(load, (error) => load(line(`trying again after ${error.code}`)))
      line('loaded')
    },
    'compresses what varies': (at) => write(at('out.gz'), gzipSync(stamp() + fs.readFileSync(at('in')))),
    'returns a time': (at) => ({ at: performance.now(), bytes: fs.readFileSync(at('in')).length }),
  },
}

const rows = Object.entries(CASES).flatMap(([worst, cases]) =>
  Object.entries(cases).map(([name, act]) => [name, worst, act]),
)

test.each(rows)('a workload whose output varies, and that %s: %s', async (_, worst, act) => {
  const { findings } = await sweep({
    files: { in: INPUT },
    run: ({ dir }) => act((name) => `${dir}/${name}`),
    checks: { ignore: 'leftover-file' },
  })
  const [first] = findings.filter(({ origin, unconfirmed }) => origin === 'workload' && !unconfirmed)
  expect(first ? `${first.kind} ${first.severity}` : 'nothing').toBe(worst)
})

test('standard output that varies must keep its words', async () => {
  const run = moduleWith(`export default () => {
    const [fd, buffer] = [fs.openSync('in'), Buffer.alloc(99)]
    try { console.log(Math.random(), buffer.toString('utf8', 0, fs.readSync(fd, buffer))) } finally { fs.closeSync(fd) }
  }`)
  const { findings, notes } = await sweep({ files: { in: 'one two three four' }, run })
  expect(findings).toMatchObject([{ kind: 'wrong-result', severity: 'error' }])
  expect(notes).toEqual([expect.stringMatching(/checked only for the words that never change.*standard output$/)])
})

test('with faults it is a warning, and checks.volatile turns it off', async () => {
  const scenario = {
    run: ({ dir }) => attempt(() => write(`${dir}/log`, stamp())),
    faults: { op: 'write', error: 'EIO' },
  }
  expect(await runScenario(scenario)).toMatchObject({ status: 'passed', findings: [{ severity: 'warning' }] })
  expect(await runScenario({ ...scenario, checks: { volatile: 'log' } })).toMatchObject({ findings: [] })
})
