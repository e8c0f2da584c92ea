import fs from 'node:fs'
import { expect, test } from 'vitest'
import { reportOf } from '../support/cli.ts'
import { ROOT } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const V1 = `${ROOT}/fixtures/released/v1`

/** Builds the expected verdict from a stored entry. It leaves out wording, and the number of runs that a sweep took. */
function verdictIn({ reason, notes, sweep, unchecked, error, mismatches, findings, ...rest }) {
  const finding = ({ message, count, saved, ...facts }) => expect.objectContaining(facts)
  return {
    ...rest,
    ...(error?.code && { error: { code: error.code } }),
    ...(mismatches && { mismatches: mismatches.map((each) => (each.key === 'findings' ? { key: each.key } : each)) }),
    ...(findings && { findings: expect.arrayContaining(findings.map(finding)) }),
  }
}

test.skipIf(await lacksBackend('strace')).each([
  ['scenarios', ['run', 'scenarios']],
  ['findings', ['run', 'findings']],
  ['sweeps', ['sweep', 'sweeps.yml']],
])('the %s of version 1 keep their verdicts', async (name, args) => {
  const { scenarios, ...stored } = JSON.parse(fs.readFileSync(`${V1}/reports/${name}.json`, 'utf8'))
  expect(await reportOf(V1, args)).toMatchObject({ ...stored, scenarios: scenarios.map(verdictIn) })
})
