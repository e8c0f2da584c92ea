import fs from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { reportOf } from '../support/cli.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const RELEASE = `${ROOT}/fixtures/released/1d6fc30`
const stored = (name) => JSON.parse(fs.readFileSync(`${RELEASE}/reports/${name}.json`, 'utf8'))
const findingsOf = ({ scenarios }) => scenarios.flatMap(({ findings = [] }) => findings)
const summaryOf = ({ scenarios }) =>
  scenarios.map(({ name, status, findings }) => [name, status, findings.map((it) => `${it.kind} ${it.severity}`)])

// interface.test.ts compares the code with the snapshots. This test compares the snapshots with the release.
test.each(['declarations.txt', 'command-line.txt', 'report-keys.txt'])('%s has only been added to', (name) => {
  const partsOf = (file) => fs.readFileSync(file, 'utf8').split(/\n| \| |: /)
  const released = partsOf(`${RELEASE}/interface/${name}`)
  const kept = partsOf(`${ROOT}/test/released/${name}`).reduce((count, part) => count + (part === released[count]), 0)
  expect(released.slice(kept, kept + 3)).toEqual([])
})

test.skipIf(await lacksBackend('ptrace')).each([
  ['sweeps', 'sweeps.yml'],
  ['findings', 'findings'],
])('its %s keep their findings, and its baseline accepts them', async (name, target) => {
  const report = await reportOf(RELEASE, ['run', target, '--baseline', 'baseline.yml'])
  expect(summaryOf(report)).toEqual(summaryOf(stored(name)).map((each) => each.with(1, 'passed')))
  expect(findingsOf(report).filter(({ accepted }) => !accepted)).toEqual([])
  expect(report.scenarios.flatMap(({ notes = [] }) => notes).filter((note) => note.includes('baseline'))).toEqual([])
})

test.each(['sweeps', 'findings'])('its report of %s opens whole, and its baseline accepts that too', async (name) => {
  const file = `reports/${name}.json`
  expect(await reportOf(RELEASE, ['report', file])).toMatchObject({ ...stored(name), exitCode: 1 })
  expect((await reportOf(RELEASE, ['report', file, '--baseline', 'baseline.yml'])).exitCode).toBe(0)
})

test('its shards merge, also those that had no runs', async () => {
  const merged = await reportOf(RELEASE, ['report', ...[1, 2, 3].map((index) => `reports/shard-${index}.json`)])
  expect(summaryOf(merged)).toEqual([
    ['twice', 'passed', ['double-close error']],
    ['temporary file', 'passed', ['leftover-file warning']],
  ])
})

test('its one id for every second close without a fault accepts one such bug, and an update gives it the new id', async () => {
  const [workloads, sweeps, baseline] = ['workloads.mjs', 'sweeps.yml', 'baseline.yml'].map((name) =>
    fs.readFileSync(`${RELEASE}/${name}`, 'utf8'),
  )
  const withAnother = workloads.replace('  } catch {}\n', '$&  try { fs.closeSync(fd) } catch {}\n')
  const cwd = folderWith({ 'workloads.mjs': withAnother, 'sweeps.yml': sweeps, 'baseline.yml': baseline })
  const run = (...flags) =>
    reportOf(cwd, ['run', 'sweeps.yml', '--grep', 'twice', '--baseline', 'baseline.yml', ...flags])
  const [first, second] = findingsOf(await run()).sort((a, b) => a.location.localeCompare(b.location))
  expect([first, second]).toMatchObject([
    { accepted: true, location: 'workloads.mjs:31:8' },
    { location: 'workloads.mjs:33:12' },
  ])
  expect(second.accepted).toBeUndefined()
  await run('--update-baseline')
  const ids = parse(fs.readFileSync(`${cwd}/baseline.yml`, 'utf8')).accepted.filter(
    ({ scenario }) => scenario === 'twice',
  )
  expect(ids.map(({ id }) => id).sort()).toEqual([first.id, second.id].sort())
})

test.skipIf(await lacksBackend('ptrace'))(
  'its baseline of a workspace matches, and after an update it matches in another checkout too',
  async () => {
    const [first, second] = [folderWith(), `${folderWith()}/deeper/and with spaces`]
    async function sweepIn(checkout, baseline, ...flags) {
      fs.cpSync(`${RELEASE}-workspace`, checkout, { recursive: true })
      const [cwd, script] = [`${checkout}/packages/app`, `${checkout}/packages/store/save.sh`]
      fs.writeFileSync(`${cwd}/baseline.yml`, baseline)
      const setup = `test -f ${script.includes(' ') ? `'${script}'` : script}`
      for (const args of [['save.mjs'], ['--setup', setup, '--', 'sh', script]]) {
        const report = await reportOf(cwd, ['sweep', '--baseline', 'baseline.yml', ...flags, ...args])
        expect([report.exitCode, findingsOf(report)[0].accepted]).toEqual([0, true])
        for (const { location, message } of findingsOf(report)) expect(location + message).not.toContain(checkout)
      }
      return fs.readFileSync(`${cwd}/baseline.yml`, 'utf8')
    }
    const stored = fs.readFileSync(`${RELEASE}-workspace/packages/app/baseline.yml`, 'utf8')
    const here = stored.replaceAll('/tmp/old-checkout', first)
    await sweepIn(first, here)
    const updated = await sweepIn(first, here, '--update-baseline')
    expect(updated).toContain('in: ../store/index.mjs')
    expect(updated).not.toContain(first)
    expect(await sweepIn(second, updated)).toBe(updated)
    expect(await sweepIn(second, updated, '--update-baseline')).toBe(updated)
  },
)
