import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { iofault } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'

test.each([
  [[], 'scenario.yml'],
  [['qa/first one.yml'], 'qa/first one.yml'],
])('init %j writes a scenario that passes and points to the schema', async (args, file) => {
  const folder = folderWith()
  await iofault(folder, ['init', ...args])
  expect((await iofault(folder, ['run', file])).stdout).toContain('1 passed')
  const [, schema] = /\$schema=(.*)/.exec(fs.readFileSync(path.join(folder, file), 'utf8'))
  expect(fs.readFileSync(path.resolve(folder, path.dirname(file), schema), 'utf8')).toContain('iofault scenario')
})

test('init never writes over a file', async () => {
  const folder = folderWith({ 'scenario.yml': 'mine' })
  const { exitCode, stderr } = await iofault(folder, ['init'])
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining('already exists')])
  expect(fs.readFileSync(`${folder}/scenario.yml`, 'utf8')).toBe('mine')
})
