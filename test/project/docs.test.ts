import fs from 'node:fs'
import path from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { CLI } from '../support/cli.ts'
import { folderWith, ROOT } from '../support/folder.ts'

const PAGES = [
  'README.md',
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

test.each(withExamples)('the examples in %s work as shown', { timeout: 180_000 }, async (page) => {
  const folder = readersProject()
  for (const { language, file = language === 'ts' && 'example.ts', text } of blocksOf(page)) {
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
})

test.each(PAGES)('the links in %s lead to what the package has, and the source that it names exists', (page) => {
  const anchorsOf = (file) =>
    [...textOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w ]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = [...textOf(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].filter(([, target, anchor]) => {
    const file = target ? path.resolve(ROOT, path.dirname(page), target) : path.resolve(ROOT, page)
    const isShipped = /^(README\.md|docs\/.*)$/.test(path.relative(ROOT, file))
    return !isShipped || !fs.existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))
  })
  expect(broken.map(([link]) => link)).toEqual([])
  const named = textOf(page).match(/(?<=`)(src|scenarios)\/[\w/-]+\.(ts|yml)(?=`)/g) ?? []
  expect(named.filter((file) => !fs.existsSync(`${ROOT}/${file}`))).toEqual([])
})
