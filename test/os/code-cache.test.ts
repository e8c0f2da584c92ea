import fs from 'node:fs'
import path from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { folderWith, ROOT } from '../support/folder.ts'

/** The inner function is compiled only when it is called. The tests use words of equal length, so the sizes match. */
const source = (word) => `// ${word}
(function (module, require, url, host) {
  function say() { console.log('${word}') }
  say()
  host.keepCompiledCode(process.argv.slice(2))
})`

function installed() {
  const folder = folderWith()
  fs.copyFileSync(path.join(ROOT, 'dist/bundle/cli.js'), `${folder}/cli.mjs`)
  fs.writeFileSync(`${folder}/cli.cjs`, source('one'))
  const cacheFile = () => `${folder}/compiled/${fs.readdirSync(`${folder}/compiled`)}`
  const start = async (...work) => (await execa(process.execPath, [`${folder}/cli.mjs`, ...work], { all: true })).all
  return { folder, cacheFile, start }
}

test('compiled code is saved once for each kind of work', async () => {
  const { cacheFile, start } = installed()
  expect(await start('run')).toBe('one')
  const first = fs.statSync(cacheFile()).ino
  expect(await start('run')).toBe('one')
  expect(fs.statSync(cacheFile()).ino).toBe(first)
  await start('sweep')
  const second = fs.statSync(cacheFile()).ino
  expect(second).not.toBe(first)
  await start('run', 'sweep')
  expect(fs.statSync(cacheFile()).ino).toBe(second)
})

test('the code of another version of the same length is not run', async () => {
  const { folder, start } = installed()
  await start('run')
  fs.writeFileSync(`${folder}/cli.cjs`, source('two'))
  expect(await start('run')).toBe('two')
})

test('in a folder that has moved, stacks show the new path, and the code is saved again', async () => {
  const { folder, start } = installed()
  fs.writeFileSync(`${folder}/cli.cjs`, source('one').replace("log('one')", 'log(new Error().stack)'))
  await start('run')
  const moved = folderWith()
  fs.cpSync(folder, moved, { recursive: true })
  const { stdout } = await execa(process.execPath, [`${moved}/cli.mjs`, 'run'])
  expect(stdout).toContain(`at say (${moved}/cli.cjs:3`)
  expect(fs.readFileSync(`${moved}/compiled/${fs.readdirSync(`${moved}/compiled`)}`, 'utf8')).not.toContain(folder)
})

test.each([0, 10, -100])('a cache that is cut at %i is made again', async (end) => {
  const { cacheFile, start } = installed()
  await start('run')
  const whole = fs.readFileSync(cacheFile())
  fs.writeFileSync(cacheFile(), whole.subarray(0, end))
  expect(await start('run')).toBe('one')
  expect(fs.statSync(cacheFile()).size).toBe(whole.length)
})

test('where nothing can be saved, nothing is said', async () => {
  const { folder, start } = installed()
  fs.writeFileSync(`${folder}/compiled`, 'no folder')
  expect(await start('run')).toBe('one')
})
