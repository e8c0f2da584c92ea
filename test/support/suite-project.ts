// Writes fixtures/suite as a project for one runner and one kind of module, and reads what its comments expect.
import fs from 'node:fs'
import path from 'node:path'
import { expect } from 'vitest'
import { reportOf } from './cli.ts'
import { folderWith, ROOT } from './folder.ts'

const FIXTURE = `${ROOT}/fixtures/suite`

const fromGlobals = `const { afterEach, beforeEach, describe, it } = globalThis
const itWithDone = (title, test) => it(title, (done) => void test(done))`
const RUNNERS = {
  node: `import { afterEach, beforeEach, describe, it } from 'node:test'
const itWithDone = (title, test) => it(title, (_, done) => void test(done))`,
  vitest: `import { afterEach, beforeEach, describe, it } from 'vitest'
const itWithDone = (title, test) => it(title, () => new Promise((resolve) => test(resolve)))`,
  jest: fromGlobals,
  mocha: fromGlobals,
}

/** Both functions swallow an error. The first does so after a timer, where no frame of its caller is on the stack. */
const PACKAGE = `const fs = require('fs')
exports.mkdirLater = (folder) => new Promise((resolve) => setTimeout(() => fs.mkdir(folder, () => resolve()), 1))
exports.settled = (emitter) => new Promise((resolve) => emitter.on('error', () => resolve()).on('made', () => resolve()))`

/** These lines are missing from the compiled code, so its line numbers differ from those of the source. */
const TYPES = 'interface Unused {\n  name: string\n}\n'

/** Converts an ES module to CommonJS without changing any line's number. */
function asCommonJs(text) {
  const declared = [...text.matchAll(/^export (?:async )?(?:function|class|const) (\w+)/gm)].map(([, name]) => name)
  const listed = /^export \{(.*)\}/m.exec(text)?.[1] ?? []
  const body = text
    .replace(
      /^import (?:\* as )?(.*) from (.*)/gm,
      (_, names, from) => `const ${names.replace(' as ', ': ')} = require(${from})`,
    )
    .replace(/^export (\{.*)?/gm, '')
  return `${body}\nmodule.exports = { ${[declared, listed].flat()} }\n`
}

const FORMS = {
  module: (name, text) => [name, text],
  commonjs: (name, text) => [name, asCommonJs(text)],
  typescript: (name, text) => [name.replace(/js$/, 'ts'), TYPES + text.replaceAll(".js'", "'")],
}

export function writeSuite(folder, { runner, form, script, manifest = {} }) {
  const names = fs.readdirSync(FIXTURE, { recursive: true }).filter((name) => name.endsWith('.js'))
  const sources = [
    ...names.map((name) => [name, fs.readFileSync(`${FIXTURE}/${name}`, 'utf8')]),
    ['test/runner.js', `${RUNNERS[runner]}\nexport { afterEach, beforeEach, describe, it, itWithDone }\n`],
  ]
  const type = form === 'module' ? 'module' : undefined
  const files = [
    ...sources.map(([name, text]) => FORMS[form](name, text)),
    ['node_modules/tiny-files/index.js', PACKAGE],
    ['node_modules/tiny-files/package.json', '{}'],
    ['package.json', JSON.stringify({ type, scripts: { test: script }, ...manifest })],
  ]
  for (const [name, text] of files) {
    fs.mkdirSync(path.dirname(`${folder}/${name}`), { recursive: true })
    fs.writeFileSync(`${folder}/${name}`, text)
  }
  return folder
}

/** Returns each site with the verdict that its comment expects, such as `src/bugs.js:8 mishandled data-loss`. */
function expectedSites(folder, parts) {
  const files = fs.readdirSync(`${folder}/src`).filter((name) => parts.some((part) => name.startsWith(part)))
  return files.flatMap((name) =>
    fs
      .readFileSync(`${folder}/src/${name}`, 'utf8')
      .split('\n')
      .flatMap((text, index) => {
        const [, comment] = /\S \/\/ (.*)/.exec(text) ?? []
        return comment ? `src/${name}:${index + 1} ${comment}` : []
      }),
  )
}

export function sitesOf({ coverage, findings = [] }) {
  const kindsOf = (ids) => new Set(findings.filter(({ id }) => ids.includes(id)).map(({ kind }) => kind))
  return coverage?.sites.map((site) => [`${site.file}:${site.line}`, site.status, ...kindsOf(site.findings)].join(' '))
}

/** Sweeps these parts of the suite, checks each site against its comment, and returns the scenario's report. */
export async function expectVerdicts(folder, parts = ['bugs', 'correct', 'doubts']) {
  const sources = parts.flatMap((part) => ['--source', `src/${part}.*`])
  const { scenarios } = await reportOf(folder, ['test', ...parts, ...sources, '--errors', 'EIO'])
  const [scenario] = scenarios
  const { reason, notes, sweep } = scenario
  expect({ reason, notes: notes?.filter((note) => !note.includes("Node's own bugs")) ?? [] }).toEqual({ notes: [] })
  expect(sitesOf(scenario)).toEqual(expectedSites(folder, parts))
  expect(sweep.unfired).toBe(0)
  return scenario
}

/** Creates a project for `node:test`. Its code and tests can use `fs` and `assert`, and its tests `test` and `code`. */
export function smallProject(code, tests, files = {}) {
  const imports = "const fs = require('node:fs'), assert = require('node:assert');"
  return folderWith({
    'package.json': JSON.stringify({ scripts: { test: 'node --test' } }),
    'code.js': imports + code,
    'code.test.js': `${imports} const { test } = require('node:test'), code = require('./code.js');${tests}`,
    ...files,
  })
}
