import fs from 'node:fs'
import path from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { FINDING_KINDS } from '../../src/judge/finding.ts'
import { CLI } from '../support/cli.ts'
import { folderWith, ROOT } from '../support/folder.ts'

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...fs.readdirSync(`${ROOT}/docs`).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
]
const textOf = (page) => fs.readFileSync(path.resolve(ROOT, page), 'utf8')

const blocksOf = (page) =>
  [...textOf(page).matchAll(/^```(\w+)(?: file=(\S+))?\n(.*?)^```$/gms)].map(([, language, file, text]) => ({
    language,
    file,
    text,
  }))

/** A project that has iofault installed, and what the README's sweep needs. */
function readersProject(files = {}) {
  const folder = folderWith({ 'package.json': '{ "type": "module" }', ...files })
  const copied = ['node_modules/write-file-atomic', 'node_modules/signal-exit']
  for (const part of copied) fs.cpSync(`${ROOT}/${part}`, `${folder}/${part}`, { recursive: true })
  fs.mkdirSync(`${folder}/home`)
  fs.symlinkSync(ROOT, `${folder}/node_modules/iofault`)
  fs.symlinkSync(`${ROOT}/node_modules/vitest`, `${folder}/node_modules/vitest`)
  return folder
}

function shell(cwd, line) {
  const npx = 'npx() { eval "program=\\$$1"; shift; "$node" "$program" "$@"; }'
  const programs = { node: process.execPath, iofault: CLI, vitest: `${ROOT}/node_modules/vitest/vitest.mjs` }
  const env = { ...programs, HOME: `${cwd}/home`, NO_COLOR: '1' }
  return execa('sh', ['-c', `${npx}; ${line}`], { cwd, env, all: true, reject: false })
}

/** Without times and random names, and without the padding that depends on their length. */
const steady = (text) =>
  text
    .replace(/ in [\d.]+ m?s$/gm, '')
    .replace(/\.\d{4,}\b/g, '.N')
    .replace(/ +/g, ' ')
    .trim()

async function checkTranscript(folder, transcript) {
  for (const [, line, shown] of transcript.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
    const printed = steady((await shell(folder, line)).all)
    if (!/^…$/m.test(shown)) expect(printed, line).toBe(steady(shown))
    else for (const part of shown.split(/^…$/m)) expect(printed, line).toContain(steady(part))
  }
}

const withExamples = PAGES.filter((page) => blocksOf(page).some(({ language }) => /^(console|ts)$/.test(language)))

// A reader who has tried the README goes on with the tutorial in the same folder.
const FIRST_PAGES = ['README.md', 'docs/tutorial.md']
const pageGroups = [FIRST_PAGES, ...withExamples.filter((page) => !FIRST_PAGES.includes(page)).map((page) => [page])]

test.each(pageGroups.map((pages) => [pages]))(
  'the examples in %s work as shown',
  { timeout: 300_000 },
  async (pages) => {
    const folder = readersProject()
    for (const { language, file = language === 'ts' && 'example.ts', text } of pages.flatMap(blocksOf)) {
      if (file) {
        fs.mkdirSync(path.dirname(`${folder}/${file}`), { recursive: true })
        fs.writeFileSync(`${folder}/${file}`, text)
      }
      if (language === 'console') await checkTranscript(folder, text)
      if (language !== 'ts') continue
      const tsx = ['--import', import.meta.resolve('tsx'), file]
      expect(await execa(process.execPath, tsx, { cwd: folder, reject: false })).toMatchObject({
        stderr: '',
        exitCode: 0,
      })
    }
  },
)

test.each(PAGES)('the links in %s lead to what the package has, and the source that it names exists', (page) => {
  const anchorsOf = (file) =>
    [...textOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = [...textOf(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].filter(([, target, anchor]) => {
    const file = target ? path.resolve(ROOT, path.dirname(page), target) : path.resolve(ROOT, page)
    const isShipped = /^(README\.md|CONTRIBUTING\.md|docs\/.*)$/.test(path.relative(ROOT, file))
    return !isShipped || !fs.existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))
  })
  expect(broken.map(([link]) => link)).toEqual([])
  const named = textOf(page).match(/(?<=`)(src|scenarios|bugs|test)\/[\w/-]+\.(ts|yml)(?=`)/g) ?? []
  expect(named.filter((file) => !fs.existsSync(`${ROOT}/${file}`))).toEqual([])
})

test('each kind of finding has a section that says when it is a warning, and how to fix it', () => {
  const sections = textOf('docs/findings.md').split(/^## /m).slice(1)
  expect(sections.map((section) => section.split('\n')[0])).toEqual(FINDING_KINDS)
  for (const section of sections) expect(section).toMatch(/\*\*It is .*warning.*\*\*Fix:\*\*/s)
})

test("the README installs each package that its examples import, and names this version's file", () => {
  const readme = textOf('README.md')
  for (const [, name] of readme.matchAll(/^import .* from '([\w-]+)'/gm))
    expect(readme).toContain(`npm install ${name}`)
  const { version } = JSON.parse(textOf('package.json'))
  expect([
    ...new Set(
      PAGES.map(textOf)
        .join()
        .match(/iofault-[\d.]+tgz/g),
    ),
  ]).toEqual([`iofault-${version}.tgz`])
})

test.each(PAGES)('no table cell in %s holds a paragraph', (page) => {
  const rows = textOf(page).match(/^\|.*\|$/gm) ?? []
  const cells = rows.flatMap((row) => row.replace(/\]\(.*?\)/g, ']').split(' | '))
  expect(cells.filter((cell) => cell.trim().split(/ +/).length > 25)).toEqual([])
})
