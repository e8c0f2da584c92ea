import fs from 'node:fs'
import { expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith, kindsOf } from '../support/folder.ts'

const REWRITE = `import fs from 'node:fs'
export default () => fs.writeFileSync('a.txt', fs.readFileSync('a.txt', 'utf8').toUpperCase())`

test('the options reach the sweep, and --save writes a scenario that replays from anywhere', async () => {
  const folder = folderWith({ 'm.mjs': REWRITE, 'data/a.txt': 'hello' })
  const flags = ['--fixture', 'data', '--atomic', '*.txt', '--ops', 'write', '--errors', 'edquot', '--save', 'found']
  const { exitCode, scenarios } = await reportOf(folder, ['sweep', 'm.mjs', ...flags])
  expect([exitCode, kindsOf(scenarios[0])]).toEqual([1, ['not-atomic']])
  expect(scenarios[0]).toMatchObject({ file: 'm.mjs', findings: [{ faults: [{ op: 'write', error: 'EDQUOT' }] }] })
  const replayed = await reportOf(folderWith(), ['run', `${folder}/found`])
  expect(replayed.scenarios.map(kindsOf)).toEqual([['not-atomic']])
  expect(fs.readFileSync(`${folder}/data/a.txt`, 'utf8')).toBe('hello')
})

test('the replay command saves the findings, and leaves the reports alone', async () => {
  const folder = folderWith({ 'm.mjs': REWRITE, 'data/a.txt': 'hello' })
  const flags = ['--reporter', 'json=r.json', '--fixture', 'data', '--reporter=junit=r.xml', '--atomic', '*.txt']
  const { stdout } = await iofault(folder, ['sweep', 'm.mjs', ...flags])
  expect(stdout).toContain("replay: npx iofault sweep --save findings m.mjs --fixture data --atomic '*.txt'\n")
})

test('a module that does nothing in the sandbox is shown how to get files', async () => {
  const { exitCode, stdout } = await iofault(folderWith({ 'm.mjs': 'export default () => 1' }), ['sweep', 'm.mjs'])
  expect(stdout).toContain('--fixture')
  expect(exitCode).toBe(2)
})

test.each([
  ['cli.js add milk', 'sweep cli.js -- add milk'],
  ['cli.js data.json --ops write', 'sweep --ops write cli.js -- data.json'],
  ['--strict cli.js --force -n 3', 'sweep --strict cli.js -- --force -n 3'],
  ['cli.js', 'sweep cli.js -- ARGUMENTS'],
  ['--fixture=. cp -r a b', 'sweep --fixture=. -- cp -r a b'],
  ['cp --all cli.js b', 'sweep -- cp --all cli.js b'],
])('`sweep %s` is shown where its -- belongs', async (typed, meant) => {
  const folder = folderWith({ 'cli.js': 'process.exit(3)', 'data.json': '[1]' })
  const { all, exitCode } = await iofault(folder, ['sweep', ...typed.split(' ')], { all: true })
  expect(`${all}\n`).toContain(`: npx iofault ${meant}\n`)
  expect(exitCode).toBe(typed === 'cli.js' ? 1 : 2)
})

test('a module beside a broken scenario is still swept', async () => {
  const folder = folderWith({ 'm.mjs': REWRITE, 'data/a.txt': 'hello', 's.yml': 'run: 1' })
  const { scenarios } = await reportOf(folder, ['sweep', 'm.mjs', 's.yml', '--fixture', 'data', '--ops', 'close'])
  expect(scenarios).toMatchObject([{ sweep: { calls: 2 } }, { status: 'invalid' }])
})

test("a scenario's own ops and errors are told as not tried", async () => {
  const scenario = 'files: { a: text }\nrun: { copy: { from: a, to: b } }\nsweep: { ops: [read, write], errors: EIO }'
  const { stdout } = await iofault(folderWith({ 's.yml': scenario }), ['run', 's.yml'])
  expect(stdout).toMatch(/not tried: calls other than read, write\n *not tried: errnos other than EIO\n/)
})
