import fs from 'node:fs'
import { expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { command, failing, invalid, passing } from '../support/examples.ts'
import { folderWith } from '../support/folder.ts'

const SAVE = `import fs from 'node:fs'
export default function save() {
  const fd = fs.openSync('out.txt.tmp', 'w')
  fs.writeSync(fd, Buffer.alloc(204800, 'x'))
  fs.closeSync(fd)
  fs.renameSync('out.txt.tmp', 'out.txt')
}`
const FULL_DISK = `name: save keeps the old settings
run: { module: ./save.mjs }
faults: { op: write, afterBytes: 100KiB, error: ENOSPC }`

const namesOf = ({ scenarios }) => scenarios.map(({ name }) => name)

test.each([
  ['all pass', [passing('a')], [], 0, '1 scenario: 1 passed'],
  ['one fails', [passing('a'), failing('b')], [], 1, '2 scenarios: 1 passed, 1 failed'],
  ['one is invalid', [failing('a'), invalid('b'), passing('c')], [], 2, '3 scenarios: 1 passed, 1 failed, 1 invalid'],
  ['one is skipped', [passing('a'), command('b')], ['--backend', 'memfs'], 0, '2 scenarios: 1 passed, 1 skipped'],
  ['all are skipped', [command('a')], ['--backend', 'memfs'], 2, '1 scenario: 1 skipped; nothing ran'],
  ['none matches', [passing('a')], ['--grep', 'zebra'], 2, '0 scenarios; nothing ran'],
])('the exit status and summary when %s', async (_, scenarios, flags, status, summary) => {
  const { exitCode, stdout } = await iofault(folderWith({ 's.yml': scenarios.join('---\n') }), ['run', '.', ...flags])
  expect([
    exitCode,
    stdout
      .split('\n')
      .at(-1)
      .replace(/ in \d.*/, ''),
  ]).toEqual([status, summary])
})

test('a failure tells its story, and its replay command fails in the same way', async () => {
  const folder = folderWith({ 'save.mjs': SAVE, 's.yml': `${FULL_DISK}\n---\n${passing('other')}` })
  const { stdout } = await iofault(folder, ['run', 's.yml'])
  expect(stdout.replace(/ in [\d.]+ m?s$/, '')).toMatchInlineSnapshot(`
    "PASS  other (memfs)
    FAIL  save keeps the old settings (memfs)

      data-loss: reported success, but out.txt holds 102400 of 204800 bytes
        at save.mjs:4:6
        in practice: a full disk or quota

          2 | export default function save() {
          3 |   const fd = fs.openSync('out.txt.tmp', 'w')
        > 4 |   fs.writeSync(fd, Buffer.alloc(204800, 'x'))
          5 |   fs.closeSync(fd)
          6 |   fs.renameSync('out.txt.tmp', 'out.txt')

        1  open    out.txt.tmp
        2  write   out.txt.tmp   204800 bytes → 102400   ◀ cut short   save.mjs:4:6
        3  write   out.txt.tmp   102400 bytes → ENOSPC   ◀ injected
        4  close   out.txt.tmp
        5  rename  out.txt.tmp → out.txt

      replay: npx iofault run s.yml --grep 'save keeps the old settings'

    1 error
    next: fix it, or accept it with --baseline known.yml --update-baseline
    2 scenarios: 1 passed, 1 failed"
  `)
  const replayed = await reportOf(folder, ['run', 's.yml', '--grep', 'save keeps the old settings'])
  expect(replayed.scenarios).toMatchObject([{ status: 'failed', findings: [{ location: 'save.mjs:4:6' }] }])
})

test('an invalid scenario is shown at its place, with a suggestion, by run and validate alike', async () => {
  const folder = folderWith({ 's.yml': invalid('typo') })
  const [run, validate] = await Promise.all(['run', 'validate'].map((name) => iofault(folder, [name, 's.yml'])))
  expect(validate.stdout).toMatchInlineSnapshot(`
    "INVALID  typo

      s.yml:4:15: unknown op "wirte"; did you mean write?

        4 | faults: { op: wirte, error: EIO }
          |               ^

    1 scenario: 1 invalid"
  `)
  expect(run.stdout).toContain(validate.stdout)
  expect([run.exitCode, validate.exitCode]).toEqual([2, 2])
})

test('validate runs nothing', async () => {
  const folder = folderWith({
    's.yml': 'run: { module: ./m.mjs }',
    'm.mjs': "import fs from 'node:fs'; fs.writeFileSync(new URL('loaded', import.meta.url), '')",
  })
  const { exitCode, stdout } = await iofault(folder, ['validate', 's.yml'])
  expect([exitCode, stdout]).toEqual([0, expect.stringContaining('1 valid')])
  expect(fs.readdirSync(folder)).not.toContain('loaded')
})

test('--trace gives every call, and the same seed the same trace', async () => {
  const folder = folderWith({
    's.yml': `files: { 'a/f{1..9}': { size: 9000 } }
run: { copy: { from: a, to: b, chunkSize: 1KiB } }
faults: { op: write, probability: 0.3, short: 50% }`,
  })
  const traceWith = async (seed) =>
    (await reportOf(folder, ['run', 's.yml', '--trace', '--seed', seed])).scenarios[0].trace
  const [first, again, other] = await Promise.all(['7', '7', '8'].map(traceWith))
  expect(first.map(({ seq }) => seq)).toEqual(first.map((_, index) => index + 1))
  expect(again).toEqual(first)
  expect(other).not.toEqual(first)
})

test('shards of a folder lose and double nothing', async () => {
  const folder = folderWith(Object.fromEntries([...'abcde'].map((name) => [`${name}.yml`, passing(name)])))
  const shards = await Promise.all(['1/2', '2/2'].map((shard) => reportOf(folder, ['run', '.', '--shard', shard])))
  expect(shards.map(namesOf)).toEqual([[...'ace'], [...'bd']])
})

test.each([
  ['(old)', ['keeps (OLD) data']],
  ['^l.*s$', ['loses']],
  ['[', []],
])('--grep %s takes text or an expression', async (pattern, names) => {
  const folder = folderWith({ 's.yml': ['keeps (OLD) data', 'loses'].map(passing).join('---\n') })
  expect(namesOf(await reportOf(folder, ['run', 's.yml', '--grep', pattern]))).toEqual(names)
})

test.each([
  [['run', 's.yml', '--shard', '3/2'], 'I from 1 to N'],
  [['run', 's.yml', '--backend', 'memf'], 'did you mean memfs?'],
  [['run', 's.yml', '--timeout', '5'], 'write 5s or 5ms'],
  [['run', 's.yml', '--reporter', 'junti'], 'did you mean junit?'],
  [['run', 's.yml', '--reporter', 'json', '--reporter', 'pretty'], 'must be alone on standard output'],
  [['run', 's.yml', '--reporter', 'json=r', '--reporter', 'html=./r'], 'the same file'],
  [['run', 's.yml', '--reporter', 'json=s.yml/r'], 'cannot write the report'],
  [['run', 's.yml', '--reporter', 'json=s.yml'], 'would write over a scenario'],
  [['sweep'], 'name what to sweep'],
  [['sweep', 's.yml', '--ops', 'wirte'], 'did you mean write?'],
])('%j is refused before anything runs', async (args, cause) => {
  const folder = folderWith({ 's.yml': passing('a') })
  const { exitCode, stdout, stderr } = await iofault(folder, args)
  expect(stderr).toContain(cause)
  expect(stderr).not.toMatch(/^\s+at /m)
  expect([exitCode, stdout, fs.readFileSync(`${folder}/s.yml`, 'utf8')]).toEqual([2, '', passing('a')])
})
