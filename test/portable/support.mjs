// These tests use only node:test and the built package, so that they run on every system and under Wine.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { after } from 'node:test'

export const ROOT = path.resolve(import.meta.dirname, '../..')
export const CLI = path.join(ROOT, 'dist/bundle/cli.js')
export const BACKENDS = ['memfs', 'real']
export const IS_WINDOWS = process.platform === 'win32'

const parent = fs.mkdtempSync(path.join(fs.realpathSync.native(os.tmpdir()), 'Portable tests '))
after(() => fs.rmSync(parent, { recursive: true, force: true, maxRetries: 10 }))

export const IGNORES_CASE = fs.existsSync(parent.toUpperCase())

export function folderWith(files = {}, folder = fs.mkdtempSync(path.join(parent, 'project-'))) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true })
    fs.writeFileSync(path.join(folder, name), content)
  }
  return folder
}

/** Returns the text of each file beneath a folder, keyed by its path with forward slashes. */
export function filesIn(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(`${folder}/${name}`).isFile())
  return Object.fromEntries(
    names.map((name) => [name.replaceAll(path.sep, '/'), fs.readFileSync(path.join(folder, name), 'utf8')]),
  )
}

/** Returns the source of a module whose function has this body. Its first line imports `fs`, `os` and `path`. */
export const moduleOf = (body) =>
  `import fs from 'node:fs'; import os from 'node:os'; import path from 'node:path'\nexport default async ({ dir }) => {\n${body}\n}\n`

export function node(cwd, args, env = {}) {
  const { NODE_TEST_CONTEXT, GITHUB_WORKSPACE, GITHUB_STEP_SUMMARY, ...inherited } = process.env
  return spawnSync(process.execPath, args, { cwd, env: { ...inherited, ...env }, encoding: 'utf8', maxBuffer: 1 << 28 })
}

export const iofault = (cwd, args, env) => node(cwd, [CLI, ...args], env)

/** Runs iofault, and returns the scenarios of its JSON report. */
export function scenariosOf(cwd, [command, ...args], env) {
  const { stdout, stderr } = iofault(cwd, [command, '--reporter', 'json', ...args], env)
  if (!stdout.startsWith('{')) throw new Error(`no report was printed:\n${stdout}${stderr}`)
  return JSON.parse(stdout).scenarios
}

/** Reduces a scenario to the fields that a failed comparison should show. */
export const summaryOf = ({ status, reason, findings = [] }) => ({
  status,
  ...(reason && { reason }),
  errors: [...new Set(findings.filter(({ severity }) => severity === 'error').map(({ kind }) => kind))].sort(),
})
