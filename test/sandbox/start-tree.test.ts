import { createHash, randomBytes } from 'node:crypto'
import { expect, test } from 'vitest'
import { StartTree } from '../../src/sandbox/start-tree.ts'
import { folderWith } from '../support/folder.ts'

const SIZE = 3_000_000
const digestOf = (bytes) => createHash('sha1').update(bytes).digest('hex')

test.each(['generated', 'given', 'fixture'])('a part of a %s file is that part of the whole', (name) => {
  const spec = {
    fixture: [folderWith({ fixture: randomBytes(SIZE) })],
    files: [
      { path: 'generated', type: 'generated', size: SIZE },
      { path: 'given', type: 'file', bytes: randomBytes(SIZE) },
    ],
    seed: 1,
  }
  const whole = new StartTree(spec).read(name)
  for (const range of [
    [0, 5],
    [16, 32],
    [4099, 2_500_001],
    [SIZE - 3, SIZE + 10],
  ])
    expect(digestOf(new StartTree(spec).readPart(name, range))).toBe(digestOf(whole.subarray(...range)))
})
