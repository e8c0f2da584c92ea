import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import fsp from 'node:fs/promises'
import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { kindsOf, moduleWith } from '../support/folder.ts'

const SYNC_FAILS = { op: 'sync', error: 'EIO' }

/** Makes a workload that learns whether the fault fired, from a call that has no other effect. */
function whenHit(act) {
  return async ({ dir }) => {
    const handle = await fsp.open(dir)
    const wasHit = await handle.sync().then(
      () => false,
      () => true,
    )
    await handle.close()
    return act(wasHit, (name) => `${dir}/${name}`)
  }
}

const write = fs.writeFileSync
const fail = () => Promise.reject(new Error('failed'))

test.each([
  [
    'a missing directory is one finding',
    {},
    (hit, p) => void (hit || fs.cpSync(p('tree'), p('copy'), { recursive: true })),
    ['data-loss'],
  ],
  ['a link to another place', {}, (hit, p) => fs.symlinkSync(hit ? 'a' : 'b', p('link')), ['data-loss']],
  ['a link into the sandbox by its absolute path', {}, (_, p) => fs.symlinkSync(p('old'), p('link')), []],
  [
    'content destroyed on the way to an error',
    {},
    (hit, p) => (hit ? fail(fs.rmSync(p('old'))) : fs.renameSync(p('old'), p('new'))),
    ['data-loss'],
  ],
  [
    'content under another name after an error',
    { ignore: 'leftover-file' },
    (hit, p) => (hit ? fail(fs.renameSync(p('old'), p('x'))) : undefined),
    [],
  ],
  ['content that has only grown', {}, (hit, p) => (hit ? fail(fs.appendFileSync(p('old'), '!')) : undefined), []],
  [
    'content that the fault-free run replaces too',
    {},
    (hit, p) => (hit ? fail(write(p('old'), '')) : write(p('old'), 'new')),
    ['not-atomic (warning)'],
  ],
  [
    'the same, where it must be atomic',
    { atomic: 'old' },
    (hit, p) => (hit ? fail(write(p('old'), '')) : write(p('old'), 'new')),
    ['not-atomic'],
  ],
  [
    'a volatile file',
    { volatile: 'logs' },
    (hit, p) => [fs.mkdirSync(p('logs')), write(p(`logs/${hit}`), '')].length,
    [],
  ],
  ['a result in another key order', {}, (hit) => (hit ? { a: 1, b: 2 } : { b: 2, a: 1 }), []],
  ['a result that names the sandbox', {}, (_, p) => p('old'), []],
  ['other bytes in a large buffer', {}, (hit) => Buffer.alloc(5000, hit ? 1 : 2), ['wrong-result']],
  ['another entry in a Map', {}, (hit) => new Map([['hit', hit]]), ['wrong-result']],
  ['a descriptor that always stays open', {}, (_, p) => void fs.openSync(p('old')), []],
  ['a name that varies', {}, (_, p) => write(p(`backup-${randomUUID()}.json`), 'same'), []],
  [
    'a name that varies, with other content',
    {},
    (hit, p) => write(p(`backup-${randomUUID()}.json`), String(hit)),
    ['data-loss'],
  ],
  [
    'a name that varies, missing',
    {},
    (hit, p) => void (hit || write(p(`backup-${randomUUID()}.json`), '')),
    ['data-loss'],
  ],
  ['content that varies, missing', {}, (hit, p) => void (hit || write(p('id'), randomUUID())), ['data-loss']],
  [
    'a temporary directory left with its file',
    {},
    (hit, p) => {
      const temporary = fs.mkdtempSync(p('work-'))
      write(`${temporary}/part`, 'x')
      return hit ? fail() : fs.rmSync(temporary, { recursive: true })
    },
    ['leftover-file'],
  ],
])('%s', async (_, checks, act, kinds) => {
  const files = { old: 'precious', 'tree/a': 'one', 'tree/b': 'two' }
  expect(kindsOf(await runScenario({ files, checks, faults: SYNC_FAILS, run: whenHit(act) }))).toEqual(kinds)
})

test('what varies by itself is compared only in part, and the report says so', async () => {
  const report = await runScenario({
    faults: SYNC_FAILS,
    run: whenHit((_, p) => write(p('id'), randomUUID()) ?? Math.random()),
  })
  expect(report).toMatchObject({
    status: 'passed',
    notes: [expect.stringMatching(/differs.*: id$/), expect.stringMatching(/differs.*: the result$/)],
  })
})

test('a file stays without blame where a fault hit any step of its removal', async () => {
  const run = async ({ dir }) => {
    const temporary = await fsp.mkdtemp(`${dir}/work-`)
    try {
      for (const name of ['a', 'b']) await fsp.writeFile(`${temporary}/${name}`, name)
    } finally {
      fs.rmSync(temporary, { recursive: true })
    }
  }
  expect(await sweep({ run, sweep: { depth: 2 } })).toMatchObject({ status: 'passed', findings: [] })
})

test('a rule that never applies is a finding, unless it is left to chance', async () => {
  const faults = [
    { op: 'rename', error: 'EIO' },
    { op: 'link', probability: 1, error: 'EIO' },
  ]
  const { findings } = await runScenario({ faults, run: whenHit(() => {}) })
  expect(findings).toMatchObject([{ kind: 'unfired-fault', message: expect.stringContaining('rule 1') }])
})

test('a fault-free run that fails fails the scenario, unless expect names its error', async () => {
  const scenario = { run: { copy: { from: 'missing', to: 'b' } }, faults: { op: 'stat', delay: 1 } }
  expect(await runScenario(scenario)).toMatchObject({
    status: 'failed',
    reason: expect.stringMatching(/fault-free run .*ENOENT/),
  })
  expect(await runScenario({ ...scenario, expect: { error: 'ENOENT' } })).toMatchObject({ status: 'passed' })
})

test.each([
  [
    'module',
    () =>
      moduleWith(
        "export default ({ dir, outcome }) => { throw new Error(outcome + ' ' + JSON.stringify(fs.readFileSync(dir + '/b', 'utf8'))) }",
      ),
    'error "\\u0000\\u0000"',
  ],
  ['command', () => ({ command: 'echo $IOFAULT_OUTCOME $(od -An -tx1 b); false' }), 'exit status 1: error 00 00'],
])('a verify %s gets the outcome and the tree as it is on disk', async (_, verify, told) => {
  const scenario = {
    files: { a: 'hi' },
    run: { copy: { from: 'a', to: 'b' } },
    faults: { op: 'close', path: 'b', error: 'EIO' },
  }
  const { findings } = await runScenario({ ...scenario, checks: { verify: verify() } })
  expect(findings).toMatchObject([{ kind: 'verify-failed', message: `verify rejected the result: ${told}` }])
})

test('each expectation that does not hold is a mismatch at its own key', async () => {
  const files = { a: 'hello', link: { symlink: 'a' } }
  const wrong = {
    outcome: 'error',
    error: 'EIO',
    progress: { files: 2, bytes: { max: 4 } },
    peakOpenFiles: 1,
    elapsed: { min: '1s' },
    files: { b: 'jello', c: { size: 0 }, link: { symlink: 'b', absent: true, prefixOf: 'c', sameAs: 'c' } },
    findings: 'fd-leak',
  }
  const { mismatches } = await runScenario({ files, run: { copy: { from: 'a', to: 'b' } }, expect: wrong })
  expect(Object.fromEntries(mismatches.map(({ key, actual }) => [key, actual]))).toEqual({
    outcome: 'success',
    error: null,
    'progress.files': 1,
    'progress.bytes': 5,
    peakOpenFiles: 2,
    elapsed: 0,
    'files.b': 'hello',
    'files.c.size': 'absent',
    'files.link.symlink': 'a',
    'files.link.absent': false,
    'files.link.prefixOf': 'a file of 5 bytes',
    'files.link.sameAs': 'a file of 5 bytes',
    findings: [],
  })
})

test('a file can be expected to exist, and to contain a text', async () => {
  const files = { a: 'hello', link: { symlink: 'b' }, broken: { symlink: 'none' }, 'folder/': null }
  const mismatchesOf = async (wanted) => {
    const report = await runScenario({ files, run: { copy: { from: 'a', to: 'b' } }, expect: { files: wanted } })
    return report.reason ?? Object.fromEntries(report.mismatches.map(({ key, actual }) => [key, actual]))
  }
  const [there, missing] = [{ exists: 'yes' }, { exists: false }]
  const part = { contains: 'ell' }
  expect(await mismatchesOf({ a: part, b: part, link: part, broken: there, 'folder/': there, c: missing })).toEqual({})
  expect(await mismatchesOf({ a: missing, b: { contains: 'L' }, c: { ...there, ...part }, folder: part })).toEqual({
    'files.a.exists': true,
    'files.b.contains': 'hello',
    'files.c.contains': 'absent',
    'files.c.exists': false,
    'files.folder.contains': 'a directory',
  })
  expect(await mismatchesOf({ 'b/': there })).toEqual({ 'files.b.directory': 'a file of 5 bytes, "hello"' })
  expect(await mismatchesOf({ b: { exists: true, absent: true } })).toContain('contradict')
})

test('an hour of throttling is virtual on memfs', async () => {
  const run = { copy: { from: 'a', to: 'b', chunkSize: 1, iops: 1 } }
  expect(await runScenario({ files: { a: { size: 3601 } }, run, expect: { elapsed: '60m' } })).toMatchObject({
    status: 'passed',
  })
})
