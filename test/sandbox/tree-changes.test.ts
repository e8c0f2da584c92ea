import { hash } from 'node:crypto'
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { realFs } from '../../src/fs/real-fs.ts'
import { StartTree } from '../../src/sandbox/start-tree.ts'
import { readChanges, sameContent } from '../../src/sandbox/tree-changes.ts'
import { folderWith } from '../support/folder.ts'

// Each chunk of this buffer differs from the others, and the last chunk is short.
const BYTES = Buffer.alloc((5 << 20) + 100, 'seven b')

test.each([
  ['only hashed', () => undefined, {}],
  ['held in memory', () => ({ paths: 'all' }), { bytes: true }],
  ['copied', () => ({ paths: 'all', store: folderWith() }), { copy: true }],
])('a file of several chunks is read right when it is %s', (_, keep, kept) => {
  const start = new StartTree({ fixture: [], files: [], seed: 1 })
  const { digest, bytes, copy } = readChanges(realFs, folderWith({ out: BYTES }), { start, keep: keep() }).get('out')
  expect({
    digest,
    bytes: bytes && BYTES.equals(bytes),
    copy: copy && BYTES.equals(fs.readFileSync(copy)),
  }).toEqual({ digest: hash('sha1', BYTES), ...kept })
})

test('entries of different sizes or types are told apart without reading them', () => {
  const unread = {
    type: 'file',
    size: 1 << 30,
    get digest() {
      throw new Error('it was read')
    },
  }
  expect(sameContent(unread, undefined)).toBe(false)
  expect(sameContent(unread, { type: 'file', size: 1, digest: 'a' })).toBe(false)
  expect(sameContent({ type: 'file', size: 1, digest: 'b' }, { type: 'file', size: 1, digest: 'a' })).toBe(false)
  expect(sameContent({ type: 'file', size: 1, digest: 'a' }, { type: 'file', size: 1, digest: 'a' })).toBe(true)
})
