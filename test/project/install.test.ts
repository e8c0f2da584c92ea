import fs from 'node:fs'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { folderWith, ROOT } from '../support/folder.ts'
import { asOurs, packInto, shellIn } from '../support/user-project.ts'

const USER_FILES = {
  'package.json': '{ "name": "user", "private": true, "type": "module" }',
  'save.ts': `import fs from 'node:fs'
export default (): void => {
  const fd: number = fs.openSync('out', 'w')
  try { fs.writeSync(fd, 'some text') } finally { fs.closeSync(fd) }
}`,
  'uses.ts': `import { createFaultFs, type Finding, loadScenarios, runScenario, sweep, withFaults } from 'iofault'
import { copy } from 'iofault/copy'
import { File, orThrow, readToString } from 'iofault/io'
import { Throttle } from 'iofault/throttle'

const { dir, fs, dispose } = await createFaultFs({ files: { a: 'hello' } })
orThrow(await copy(dir + '/a', dir + '/b', { fs, throttle: new Throttle({ maxOpenFiles: 2 }) }))
const text: string = orThrow(await readToString(await File.open(dir + '/b', { fs })))
await dispose()
const findings: Finding[] | undefined = (await sweep({ run: { module: './save.ts' } })).findings
const [scenario] = await loadScenarios('scenario.yml')
const { result } = await withFaults({}, () => 42)
console.log(text, findings?.[0]?.kind, scenario && (await runScenario(scenario)).status, result?.toFixed())
// @ts-expect-error A type that had fallen back to any would let this through.
void (() => sweep({ run: { modul: './save.ts' } }))`,
  'typed.test.ts': `import { runScenario } from 'iofault'
import { testScenarios } from 'iofault/vitest'
import { expect, test } from 'vitest'

testScenarios('scenario.yml')
test('matchers', async () => {
  expect(await runScenario({ files: { a: '' }, run: { copy: { from: 'a', to: 'b' } } })).toPassChecks()
  // @ts-expect-error It takes only the kinds of finding.
  void (() => expect(0).toHaveFinding('dataloss'))
})`,
}

/** Commits the working tree to a new repository, so that uncommitted changes are tested too. */
async function committed() {
  const folder = folderWith()
  const git = ['--git-dir', `${folder}/.git`, '-c', 'user.name=test', '-c', 'user.email=test@example.invalid']
  await shellIn(folder)`git init`
  await shellIn(ROOT)`git ${git} --work-tree . add --all`
  await shellIn(folder)`git ${git} commit --no-gpg-sign -m all`
  return `git+${pathToFileURL(folder)}`
}

test.each([
  ['npm pack', () => packInto(folderWith())],
  ['a git URL', committed],
])('installed from %s, it works without koffi and Vitest, and with them', async (_, source) => {
  const folder = folderWith(USER_FILES)
  const $ = shellIn(folder)
  const typeCheck = (...flags) =>
    $`${ROOT}/node_modules/.bin/tsc --strict --module nodenext --target es2023 --types node ${flags}`
  await $`npm install ${await source()} ${asOurs('@types/node')}`
  expect((await $`npx iofault doctor`).stdout).toMatch(/^ptrace +works/m)
  fs.rmSync(`${folder}/node_modules/koffi`, { recursive: true })
  expect(fs.existsSync(`${folder}/node_modules/vitest`)).toBe(false)

  expect((await $`npx iofault doctor`).stdout).toMatch(/^ptrace +does not work.*koffi.*on strace by default/ms)
  await $`npx iofault init`
  expect(fs.readFileSync(`${folder}/scenario.yml`, 'utf8')).toContain('$schema=./node_modules/iofault/')
  expect((await $`npx iofault run scenario.yml`).stdout).toContain('1 passed')
  expect((await $({ reject: false })`npx iofault sweep save.ts`).stdout).toMatch(/data-loss.*at save.ts:4/s)
  await typeCheck('uses.ts')
  expect((await $`node uses.js`).stdout).toBe('hello data-loss passed 42')

  await $`npm install ${asOurs('vitest')}`
  await typeCheck('--noEmit', '--skipLibCheck', 'typed.test.ts')
  expect(JSON.parse((await $`npx vitest run --reporter json`).stdout).numPassedTests).toBe(2)
})
