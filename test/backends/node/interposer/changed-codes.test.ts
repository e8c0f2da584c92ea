import { expect, test } from 'vitest'
import { sweep } from '../../../../src/index.ts'
import { kindsOf, moduleWith } from '../../../support/folder.ts'

const sweepOf = (source, ops) => sweep({ files: { 'in/sub/a': 'text' }, run: moduleWith(source), sweep: { ops } })

test('code that believes the ENOENT into which Node has turned an EIO is not to blame', async () => {
  const report = await sweepOf(
    `export default () => {
      try { fs.mkdirSync('store', { recursive: true }) } catch (error) { if (error.code !== 'ENOENT') throw error }
    }`,
    'mkdir',
  )
  expect([report.status, ...kindsOf(report)]).toEqual(['passed', 'data-loss (runtime)'])
  expect(report.findings[0].message).toContain('reports this EIO of mkdir as ENOENT')
})

test('code that crashes on that error is', async () => {
  const report = await sweepOf("export default () => void fsp.mkdir('store', { recursive: true })", 'mkdir')
  expect(kindsOf(report)).toEqual(['crash'])
})

test('nor is code whose recursive readdir drops a folder without a word', async () => {
  const report = await sweepOf("export default () => fs.readdirSync('in', { recursive: true })", 'stat')
  expect(report.findings?.filter(({ origin }) => origin === 'workload') ?? []).toEqual([])
  expect(report.status).not.toBe('failed')
})
