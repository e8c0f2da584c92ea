import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { SaxesParser } from 'saxes'
import { describe, expect, test } from 'vitest'
import { NO_COLORS } from '../../src/report/report.ts'
import { REPORTERS } from '../../src/report/reporters.ts'
import { stepSummary } from '../../src/report/step-summary.ts'
import { commandFor } from '../../src/report/text.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { command, failing, invalid, losing, passing } from '../support/examples.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { HOSTILE, hostileFiles } from '../support/hostile.ts'
import { lacksProgram } from '../support/needs.ts'
import { finding, HALT, sweepWith } from './reports.ts'

const COMMAND = /^\s*::|##\w*\[/m

const EVERY_STATUS = {
  'qa/a.yml': [passing('same'), failing('same'), losing('loses')].join('---\n'),
  'qa/b.yml': [invalid('typo'), command('program'), passing('same')].join('---\n'),
}

const printed = async (files, ...reporters) => {
  const flags = reporters.flatMap((name) => ['--reporter', name])
  const env = { GITHUB_WORKSPACE: undefined, GITHUB_STEP_SUMMARY: undefined }
  return (await iofault(folderWith(files), ['run', '.', '--backend', 'memfs', ...flags], { env })).stdout
}

/** Every element, from a parser that throws on anything but well-formed XML. */
function elementsOf(xml) {
  const elements = []
  const parser = new SaxesParser()
  parser.on('opentag', ({ name, attributes }) => elements.push({ tag: name, text: '', ...attributes }))
  parser.on('text', (text) => {
    if (text.trim()) elements.at(-1).text += text
  })
  parser.write(xml).close()
  return elements
}

describe('json', () => {
  test('has the promised keys, and no others', async () => {
    const folder = folderWith({ 's.yml': `${passing('a')}faults: { op: write, error: EIO }\nexpect: { error: EBADF }` })
    expect(await reportOf(folder, ['run', 's.yml'])).toMatchInlineSnapshot(`
      {
        "exitCode": 1,
        "ok": false,
        "scenarios": [
          {
            "backend": "memfs",
            "error": {
              "code": "EIO",
              "message": "EIO: i/o error, write",
            },
            "file": "s.yml",
            "findings": [],
            "fired": [
              1,
            ],
            "mismatches": [
              {
                "actual": "EIO",
                "expected": "EBADF",
                "key": "error",
              },
            ],
            "name": "a",
            "outcome": "error",
            "progress": {
              "bytes": 0,
              "files": 0,
            },
            "status": "failed",
          },
        ],
        "version": 1,
      }
    `)
  })

  test('gives a hostile name back whole', async () => {
    expect(JSON.parse(await printed(hostileFiles, 'json')).scenarios[0].name).toBe(HOSTILE)
  })
})

describe('junit', () => {
  test('has a case with a name of its own for each scenario, and the story in a failure', async () => {
    const elements = elementsOf(await printed(EVERY_STATUS, 'junit'))
    const all = (wanted) => elements.filter(({ tag }) => tag === wanted)
    expect(elements[0]).toMatchObject({ tests: '6', failures: '2', errors: '1', skipped: '1' })
    expect(all('testcase').map(({ name }) => name)).toEqual(['same', 'same #2', 'loses', 'typo', 'program', 'same'])
    expect(all('testcase')[0]).toMatchObject({
      classname: 'qa.a.memfs',
      file: 'qa/a.yml',
      time: expect.stringMatching(/^\d+\.\d{3}$/),
    })
    expect(all('failure')[1].type).toBe('data-loss')
    expect(all('failure')[1].text).toMatch(/◀ injected.*replay: npx iofault run qa\/a.yml --grep loses/s)
    expect(all('error')[0].message).toMatch(/^qa\/b.yml:4:15/)
    expect(all('skipped')[0].message).toContain('ptrace')
  })

  test('gives a case the same name in any checkout, and shards never the same one', async () => {
    const folder = folderWith({ 's.yml': [passing('same'), passing('same')].join('---\n') })
    const casesOf = async (...args) =>
      elementsOf((await iofault(folder, [...args, '--reporter', 'junit'])).stdout)
        .filter(({ tag }) => tag === 'testcase')
        .map(({ classname, name }) => `${classname}: ${name}`)
    expect(await casesOf('run', `${folder}/s.yml`, '--shard', '2/2')).toEqual(['s.memfs: same #2'])
    expect(await casesOf('sweep', './s.yml', '--shard', '1/9')).toEqual([
      's.memfs: same (shard 1/9)',
      's.memfs: same #2 (shard 1/9)',
    ])
  })

  test('stays well-formed around hostile text', async () => {
    const elements = elementsOf(await printed(hostileFiles, 'junit'))
    expect(elements.map(({ tag }) => tag)).toEqual(['testsuites', 'testsuite', 'testcase', 'failure'])
    expect(elements[2].name).toContain('<img src=x onerror="alert(1)">]]>&\\x1b[2J')
  })
})

describe('github', () => {
  test("annotates a finding's line, and any other failure at its scenario", async () => {
    const folder = folderWith(EVERY_STATUS)
    const flags = ['--backend', 'memfs', '--reporter', 'github']
    const annotations = async (GITHUB_WORKSPACE) =>
      (await iofault(folder, ['run', 'qa', ...flags], { env: { GITHUB_WORKSPACE } })).stdout.match(/^::\w+ .*?(?=::)/gm)
    expect(await annotations(folder)).toEqual([
      expect.stringMatching(/save.mjs,line=33,col=8,title=data-loss%3A loses$/),
      '::error file=qa/a.yml,line=5,col=1,title=failed%3A same',
      '::error file=qa/b.yml,line=4,col=15,title=invalid%3A typo',
      '::notice file=qa/b.yml,line=6,col=1,title=skipped%3A program',
    ])
    expect((await annotations(ROOT))[0]).toMatch(/^::error file=fixtures\/workloads\/save.mjs,line=33,/)
  })

  test('annotates the ten worst errors, and adds every one to the step summary', async () => {
    const findings = [...Array(11).fill('fd-leak'), 'data-loss'].map((kind, at) =>
      finding({ kind, message: `a|b \`${at}\`` }),
    )
    const scenarios = [sweepWith([...findings, finding({ accepted: true })])]
    const folder = folderWith({ 'r.json': JSON.stringify({ version: 1, scenarios }), summary: 'earlier\n' })
    const env = { GITHUB_STEP_SUMMARY: `${folder}/summary` }
    const { stdout } = await iofault(folder, ['report', 'r.json', '--reporter', 'github'], { env })
    expect(stdout.match(/(?<=^::.*title=)[\w-]+/gm)).toEqual(['data-loss', ...Array(9).fill('fd-leak')])
    const summary = fs.readFileSync(env.GITHUB_STEP_SUMMARY, 'utf8')
    expect(summary).toMatch(/^earlier\n### iofault: 1 scenario: 1 failed/)
    expect(summary.match(/^\| (error|accepted) /gm)).toHaveLength(13)
    expect(summary).toContain('| `` a\\|b `11` `` |')
  })

  test("keeps the step summary within GitHub's limit", () => {
    const verdicts = [sweepWith(Array.from({ length: 500 }, () => finding({ message: 'é'.repeat(400) })))]
    const summary = stepSummary({ verdicts }, 1_000_000)
    expect(Buffer.byteLength(summary)).toBeLessThan(2 ** 20 - 1_000_000)
    expect(summary).toContain('exceeds GitHub')
  })

  test('lets no hostile text act as a command, in the pretty report beside it either', async () => {
    const output = await printed(hostileFiles, 'pretty', 'github')
    expect(output.match(/^\s*::.*/gm)).toEqual([
      expect.stringMatching(/^::error file=hostile.yml,line=1,col=1,title=[^:,]*::.*forged%250A/),
    ])
  })
})

test('no reporter passes on a control character, or a command to a CI runner', async () => {
  const folder = folderWith(hostileFiles)
  const names = ['pretty', 'json', 'junit', 'github', 'html', 'sarif']
  await iofault(folder, [
    'run',
    'hostile.yml',
    '--trace',
    ...names.flatMap((name) => ['--reporter', `${name}=${name}`]),
  ])
  for (const name of names) {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(fs.readFileSync(`${folder}/${name}`))
    expect(text, name).toContain('forged')
    expect(text.replaceAll('\n', ''), name).not.toMatch(/[\p{Cc}\u202e]/u)
    expect(text, name).not.toMatch(name === 'github' ? /##\w*\[/ : COMMAND)
  }
})

test("a sweep tells a file's name on one line, and no command comes of it or of an error", async () => {
  const name = HOSTILE.replace('\udcff', '')
  const folder = folderWith({
    'w.mjs': `import fs from 'node:fs'
export default () => {
  const name = ${JSON.stringify(name)}
  try { fs.writeSync(fs.openSync(name, 'w'), 'text') } catch { throw new TypeError(name) }
}`,
  })
  const { stdout } = await iofault(folder, ['sweep', 'w.mjs', '--ops', 'write', '--reporter', 'html=r.html'])
  expect(stdout).toMatch(/data-loss: .*\\n::error::forged.* holds 2 of 4 bytes/)
  expect(stdout + fs.readFileSync(`${folder}/r.html`)).not.toMatch(COMMAND)
})

test.each([['run'], ['report'], ['init'], ['run', '.', '--backend'], ['sweep', 'w.mjs', '--baseline'], []])(
  'a hostile argument of `iofault %s %s %s` stays text',
  async (...args) => {
    const { all } = await iofault(folderWith(), [...args, HOSTILE.replace('\udcff', '')], { all: true })
    expect(all).toContain('<img')
    expect(all).not.toMatch(COMMAND)
    expect(all.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u)
  },
)

test.skipIf(lacksProgram('bash'))('a replay command with such an argument still gives it to a shell whole', () => {
  const args = ["it's ##[error]", '::error::a']
  const line = commandFor(args)
  expect(line).not.toMatch(COMMAND)
  expect(String(execFileSync('bash', ['-c', line.replace('npx iofault', 'printf %s/')]))).toBe(`${args.join('/')}/`)
})

test.each(Object.keys(REPORTERS))('%s tells of a halt', async (name) => {
  const text = (await REPORTERS[name]())({ verdicts: [sweepWith([finding({ halt: HALT })])] }, NO_COLORS)
  for (const fact of [HALT.at, ...HALT.lost, ...HALT.kept, HALT.fix]) expect(text).toContain(fact)
})
