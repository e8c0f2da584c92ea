import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { runScenario } from '../../../src/index.ts'
import { folderWith } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'

async function opensOf(script) {
  const run = { command: [process.execPath, '-e', script] }
  const files = { 'a/f': 'in a', 'b/f': 'in b' }
  const { trace } = await runScenario({ backend: 'ptrace', files, run }, { trace: true })
  return trace.filter(({ op }) => op === 'open').map(({ path, resolved = path }) => resolved)
}

describe.skipIf(await lacksBackend('ptrace'))('a path that has been looked up is looked up again', () => {
  test.each([
    ['a change of directory', "process.chdir('b'); fs.mkdirSync('a')", 'b/a/f'],
    ['a rename', "fs.symlinkSync('b', 'l'); fs.renameSync('a', 'c'); fs.renameSync('l', 'a')", 'b/f'],
    ['a removal', "fs.unlinkSync('a/f'); fs.symlinkSync('../b/f', 'a/f')", 'b/f'],
    ['a rename by a child', "child_process.execSync('mv a c && ln -s b a')", 'b/f'],
  ])('after %s', async (_, change, second) => {
    const opens = await opensOf(`fs.readFileSync('a/f'); ${change}; try { fs.readFileSync('a/f') } catch {}`)
    expect([opens[0], opens.at(-1)]).toEqual(['a/f', second])
  })

  test('after the working directory has been renamed', async () => {
    const script = "process.chdir('a'); fs.readFileSync('f'); fs.renameSync('../a', '../c'); fs.readFileSync('f')"
    expect(await opensOf(script)).toEqual(['a/f', 'c/f'])
  })

  test('before a write, when a process that is not traced has put a link in its way', async () => {
    const [fixture, meeting] = [folderWith({ f: 'precious' }), folderWith({})]
    const script = `fs.readFileSync('a/f')
      fs.writeFileSync('${meeting}/cwd', process.cwd())
      fs.statSync('a/f')
      while (!fs.existsSync('${meeting}/done'));
      fs.writeFileSync('a/f', 'ruined')`
    const meddler = setInterval(() => {
      const cwd = fs.existsSync(`${meeting}/cwd`) && fs.readFileSync(`${meeting}/cwd`, 'utf8')
      if (!cwd || fs.existsSync(`${meeting}/done`)) return
      fs.renameSync(`${cwd}/a`, `${cwd}/c`)
      fs.symlinkSync(fixture, `${cwd}/a`)
      fs.writeFileSync(`${meeting}/done`, '')
    }, 300)
    const run = { command: [process.execPath, '-e', script] }
    const report = await runScenario({ backend: 'ptrace', fixture, files: { 'a/f': '' }, run })
    clearInterval(meddler)
    expect([report.reason, fs.readFileSync(`${fixture}/f`, 'utf8')]).toEqual([
      expect.stringContaining('in a fixture'),
      'precious',
    ])
  })
})
