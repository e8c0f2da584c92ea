import fs from 'node:fs'
import Ajv from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { expect, test, vi } from 'vitest'
import { sarif } from '../../src/report/sarif.ts'
import { HOSTILE } from '../support/hostile.ts'
import { finding, HALT, sweepWith } from './reports.ts'

const schema = new URL('../assets/sarif-2.1.0.schema.json', import.meta.resolve('@microsoft/sarif-multitool-ts'))
const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(
  JSON.parse(fs.readFileSync(schema, 'utf8')),
)

function runOf(...verdicts) {
  vi.stubEnv('GITHUB_WORKSPACE', undefined)
  const log = JSON.parse(sarif({ verdicts }))
  validate(log)
  expect(validate.errors).toBeNull()
  return log.runs[0]
}

test('a cause is one result, at its line, with its id as the fingerprint', () => {
  const stack = ['my src/a#.js:4:6', 'save (tool+0x11a9)']
  const findings = [
    finding({ id: 'a', cause: 'a', location: stack[0], stack, halt: HALT }),
    finding({ id: 'b', cause: 'a', kind: 'fd-leak', location: '/elsewhere/[b].js:1:1' }),
    finding({ id: 'c', cause: 'c', kind: 'leftover-file', severity: 'warning', location: stack[1] }),
    finding({ id: 'd', cause: 'd', accepted: true }),
  ]
  const { results, tool } = runOf(sweepWith(findings))
  const at = (uri, region) => [{ physicalLocation: { artifactLocation: { uri }, region } }]
  expect(results).toMatchObject([
    {
      ruleId: 'data-loss',
      level: 'error',
      fingerprints: { 'iofault/v1': 'a' },
      locations: at('my%20src/a%23.js', { startLine: 4, startColumn: 6 }),
      relatedLocations: at(expect.stringMatching(/^file:.*%5Bb%5D.js$/), { startLine: 1 }),
    },
    { ruleId: 'leftover-file', level: 'warning', locations: at('s.yml', { startLine: 1 }) },
    { level: 'note', suppressions: [{ kind: 'external' }] },
  ])
  expect(tool.driver.rules.map(({ id }) => id)).toEqual(['data-loss', 'leftover-file'])
})

test('a symptom without a line has a file, and the hash of a line is left to GitHub', () => {
  const findings = [
    finding({ id: 'a', cause: 'a', location: 'a.js:4:6' }),
    finding({ id: 'b', cause: 'a', kind: 'fd-leak', location: 'save (tool+0x11a9)' }),
    finding({ id: 'c', cause: 'a', kind: 'leftover-file' }),
  ]
  const [result] = runOf(sweepWith(findings)).results
  expect(result.relatedLocations.map(({ physicalLocation }) => physicalLocation)).toEqual(
    Array(2).fill(result.locations[0].physicalLocation),
  )
  expect(JSON.stringify(result)).not.toContain('primaryLocationLineHash')
})

test('an unmet expectation is a result, and an invalid scenario makes the run unsuccessful', () => {
  const failed = {
    name: HOSTILE,
    status: 'failed',
    mismatches: [{ key: 'outcome', expected: 'error', actual: 'success' }],
  }
  const { results, invocations } = runOf(
    { ...failed, file: HOSTILE },
    { name: 'b', status: 'invalid', reason: 'a typo' },
  )
  expect(results).toMatchObject([{ ruleId: 'scenario-failed', level: 'error' }])
  expect(invocations).toMatchObject([{ executionSuccessful: false, toolExecutionNotifications: [{ level: 'error' }] }])
})

test('a clean sweep has no results', () => {
  expect(runOf(sweepWith([]))).toMatchObject({ results: [], invocations: [{ executionSuccessful: true }] })
})
