// Runs the scenarios of docs/bugs-found.md against the real packages and programs.
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { reportOf } from '../support/cli.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { lacksBackend, lacksProgram } from '../support/needs.ts'
import { shellIn } from '../support/user-project.ts'

const page = fs.readFileSync(`${ROOT}/docs/bugs-found.md`, 'utf8')
const rows = [...page.matchAll(/^\|.*\| `([\w-]+)` +\|.*`bugs\/(\S+)` +\|$/gm)]
const lacksAnything = (await lacksBackend('ptrace')) || ['redis-server', 'zstd'].some(lacksProgram)

test('the table has the package versions that the scenarios install', () => {
  const { dependencies } = JSON.parse(fs.readFileSync(`${ROOT}/bugs/package.json`, 'utf8'))
  for (const [name, version] of Object.entries(dependencies)) expect(page).toContain(`| ${name} ${version} `)
})

test.skipIf(lacksAnything)('each scenario fails with the finding that the table gives', async () => {
  const folder = folderWith({})
  fs.cpSync(`${ROOT}/bugs`, folder, { recursive: true })
  await shellIn(folder)`npm install --prefix . --no-audit --prefer-offline`
  const { scenarios } = await reportOf(folder, ['run', '.'], { env: { HOME: folderWith({}) } })
  const found = scenarios.map(({ file, status, findings }) => [file, [status, findings?.[0]?.kind]])
  expect(Object.fromEntries(found)).toEqual(Object.fromEntries(rows.map(([, kind, file]) => [file, ['failed', kind]])))
})
