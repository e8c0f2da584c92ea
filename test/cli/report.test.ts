import fs from 'node:fs'
import { expect, test } from 'vitest'
import { REPORTER_NAMES } from '../../src/report/reporters.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith, ROOT } from '../support/folder.ts'

const V1 = `${ROOT}/fixtures/released/v1`
const CARELESS = `import fs from 'node:fs'
export default () => { const fd = fs.openSync('out', 'w'); try { fs.writeSync(fd, 'text') } finally { fs.closeSync(fd) } }`

test('shards that update one baseline at once merge into what the whole sweep gives', async () => {
  const folder = folderWith({ 'w.mjs': CARELESS })
  const sweep = (...flags) => reportOf(folder, ['sweep', 'w.mjs', ...flags])
  const known = ['--baseline', 'known.yml']
  const [whole, ...shards] = await Promise.all([
    sweep(),
    ...['1/2', '2/2'].map((shard) => sweep('--shard', shard, ...known, '--update-baseline')),
  ])
  for (const [at, shard] of shards.entries()) fs.writeFileSync(`${folder}/${at}.json`, JSON.stringify(shard))
  fs.writeFileSync(`${folder}/none.yml`, '')
  const merged = (...flags) => reportOf(folder, ['report', '0.json', '1.json', './1.json', ...flags])
  const gist = ({ exitCode, scenarios }) => [
    exitCode,
    scenarios.map(({ sweep, findings }) => [sweep, findings.map(({ id, cause, count }) => [id, cause, count])]),
  ]
  expect(gist(await merged('--baseline', 'none.yml'))).toEqual(gist(whole))
  expect((await merged(...known)).exitCode).toBe(0)
})

test.each([
  ['findings', 1],
  ['scenarios', 2],
  ['sweeps', 1],
])('the %s report of version 1 opens in every reporter, and keeps what it says', async (name, status) => {
  const folder = folderWith()
  const file = `reports/${name}.json`
  const flags = REPORTER_NAMES.flatMap((reporter) => ['--reporter', `${reporter}=${folder}/${reporter}`])
  const { exitCode, stdout } = await iofault(V1, ['report', file, ...flags], {
    env: { GITHUB_STEP_SUMMARY: undefined },
  })
  expect([exitCode, stdout]).toEqual([status, expect.stringMatching(/> +7 \| .*writeSync/)])
  const read = (path) => fs.readFileSync(path, 'utf8')
  expect(JSON.parse(read(`${folder}/json`))).toMatchObject(JSON.parse(read(`${V1}/${file}`)))
  for (const reporter of REPORTER_NAMES) expect(read(`${folder}/${reporter}`), reporter).not.toContain('undefined')
})
