import { beforeEach, expect, test } from 'vitest'
import { withBaseline } from '../../src/baseline/accept.ts'
import { idOf } from '../../src/locate/locate-findings.ts'
import { finding, sweepWith } from '../report/reports.ts'
import { folderWith } from '../support/folder.ts'

let folder = ''
beforeEach(() => {
  folder = folderWith({ 'w.js': 'write()\nsave()\nawait all' })
})

const at = (line) => `${folder}/w.js:${line}:1`
const found = (line, keys) => finding({ id: 'new', location: at(line), stack: [1, 2, 3].map(at), ...keys })
const idAt = (identity) => idOf(finding(), identity)

function accepted(id, ...findings) {
  const entry = { scenario: 'save', file: 's.yml', id }
  const { verdicts } = withBaseline({ verdicts: [sweepWith(findings)] }, 'known.yml', [entry])
  return verdicts[0].findings.map(({ accepted = false }) => accepted)
}

test('an entry for the line that waited, or for a line of a file that was not read, accepts the finding', () => {
  expect(accepted(idAt('w.js 0 awaitall'), found(2))).toEqual([true])
  expect(accepted(idAt('w.js:1'), found(2))).toEqual([true])
})

test('it accepts no other kind, no bug further out, and nothing besides a finding that still has its id', () => {
  const id = idAt('w.js 0 awaitall')
  expect(accepted(id, found(2, { kind: 'crash' }))).toEqual([false])
  expect(accepted(idAt('w.js 0 write()'), found(2))).toEqual([false])
  expect(accepted(id, found(3, { id }), found(2))).toEqual([true, false])
})
