import fs from 'node:fs'
import { SaxesParser } from 'saxes'
import { describe, expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { command, failing, invalid, losing, passing } from '../support/examples.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { HOSTILE, hostileFiles } from '../support/hostile.ts'

const EVERY_STATUS = {
  'qa/a.yml': [passing('same'), failing('same'), losing('loses')].join('---\n'),
  'qa/b.yml': [invalid('typo'), command('program'), passing('same')].join('---\n'),
}

const printed = async (files, ...reporters) => {
  const flags = reporters.flatMap((name) => ['--reporter', name])
  const env = { GITHUB_WORKSPACE: undefined }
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
    expect(all('testcase').map(({ name }) => name)).toEqual(['same', 'same #2', 'loses', 'typo', 'program', 'same #3'])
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
      '::error file=qa/a.yml,line=5,col=1,title=failed%3A same',
      expect.stringMatching(/save.mjs,line=33,col=8,title=data-loss%3A loses$/),
      '::error file=qa/b.yml,line=4,col=15,title=invalid%3A typo',
      '::notice file=qa/b.yml,line=6,col=1,title=skipped%3A program',
    ])
    expect((await annotations(ROOT))[1]).toMatch(/^::error file=fixtures\/workloads\/save.mjs,line=33,/)
  })

  test('lets no hostile text act as a command, in the pretty report beside it either', async () => {
    const output = await printed(hostileFiles, 'pretty', 'github')
    const [, , obeyed] = /^::stop-commands::(\S+)\n.*forged.*\n::\1::\n(.*)$/s.exec(output)
    expect(obeyed.split('\n')).toEqual([
      expect.stringMatching(/^::error file=hostile.yml,line=1,col=1,title=[^:,]*::/),
      '1 scenario: 1 failed',
    ])
    expect(obeyed).toContain('forged%250A')
  })
})

test('no reporter passes on a control character', async () => {
  const folder = folderWith(hostileFiles)
  const names = ['pretty', 'json', 'junit', 'github', 'html']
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
  }
})
