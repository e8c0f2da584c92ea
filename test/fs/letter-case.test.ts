import { expect, test } from 'vitest'
import { Spellings } from '../../src/fs/letter-case.ts'
import { createMemoryBackend } from '../../src/fs/memory/memory-fs.ts'

function sandbox() {
  const { fs } = createMemoryBackend({ root: '/Temp/box' })
  for (const folder of ['Data', 'Data/Inner']) fs.mkdir(`/Temp/box/${folder}`, 0o755)
  return { fs, spellings: new Spellings(fs, '/Temp/box') }
}

test('a name that exists gets its own spelling, and a new one keeps the given spelling', () => {
  const { spellings } = sandbox()
  expect(spellings.of('/TEMP/BOX/data/INNER/New')).toBe('/Temp/box/Data/Inner/New')
  expect(spellings.of('/TEMP/other/data')).toBe('/TEMP/other/data')
})

test('a name that was removed can come back in another case', () => {
  const { fs, spellings } = sandbox()
  fs.rmdir(spellings.of('/Temp/box/data/inner'))
  fs.mkdir(spellings.of('/Temp/box/data/INNER'), 0o755)
  expect(spellings.of('/Temp/box/data/inner')).toBe('/Temp/box/Data/INNER')
})

test('a folder that is renamed brings its names along', () => {
  const { fs, spellings } = sandbox()
  spellings.of('/Temp/box/Moved/none')
  fs.rename('/Temp/box/Data', '/Temp/box/Moved')
  spellings.renamedTo('/Temp/box/Moved')
  expect(spellings.of('/Temp/box/moved/inner')).toBe('/Temp/box/Moved/Inner')
})
