// A program written against a release must keep working. You may add lines to the snapshots with `vitest -u`.
// Removing a line breaks that promise, and so does a type that accepts less or returns more.
import { expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { declarationsOf } from '../support/declarations.ts'
import { ROOT } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

test('the entry points declare what was released', async () => {
  await expect(await declarationsOf(ROOT)).toMatchFileSnapshot('declarations.txt')
})

test('the commands take the arguments and options that were released', async () => {
  const termsOf = async (...command) => {
    const { stdout } = await iofault(ROOT, [...command, '--help'])
    return [...stdout.matchAll(/^ {2}([^\s#$].*?)(?: {2}|$)/gm)].map(([, term]) => term)
  }
  const own = await termsOf()
  const commands = own.map((term) => term.split(' ')[0]).filter((name) => /^(?!help)\w/.test(name))
  const sections = await Promise.all(commands.map(async (name) => [`iofault ${name}`, await termsOf(name)]))
  const text = [['iofault', own], ...sections].map(([title, terms]) => `${[title, ...terms.sort()].join('\n  ')}\n`)
  await expect(text.join('')).toMatchFileSnapshot('command-line.txt')
})

/** Lists keys as `scenarios[].error.code: string`. It does not descend into values that a scenario's author chose. */
function keysOf(value, key = '') {
  if (/\.(expected|actual)$/.test(key)) return [key]
  if (Array.isArray(value)) return value.flatMap((item) => keysOf(item, `${key}[]`))
  if (typeof value !== 'object') return [`${key}: ${typeof value}`]
  return Object.entries(value).flatMap(([name, inner]) => keysOf(inner, key ? `${key}.${name}` : name))
}

// The declarations of ScenarioReport, checked above, cover the keys that these scenarios do not produce.
test.skipIf(await lacksBackend('strace'))('the JSON report has the keys that were released', async () => {
  const { exitCode, ...report } = await reportOf(`${ROOT}/fixtures/released/v1`, ['run', 'scenarios', '--trace'])
  await expect(`${[...new Set(keysOf(report))].sort().join('\n')}\n`).toMatchFileSnapshot('report-keys.txt')
})
