import fs from 'node:fs'
import { Ajv } from 'ajv'
import { expect, test } from 'vitest'
import { parse, parseAllDocuments } from 'yaml'
import { scenarioJsonSchema } from '../../src/scenario/json-schema.ts'
import { ROOT } from '../support/folder.ts'

const schema = scenarioJsonSchema()
const accepts = new Ajv({ allowUnionTypes: true }).compile(schema)

test('it accepts every scenario that we ship', () => {
  const documents = fs
    .readdirSync(`${ROOT}/scenarios`, { recursive: true })
    .filter((file) => file.endsWith('.yml'))
    .flatMap((file) => parseAllDocuments(fs.readFileSync(`${ROOT}/scenarios/${file}`, 'utf8'), { merge: true }))
  expect(documents.length).toBeGreaterThan(40)
  expect(documents.map((document) => document.toJS()).filter((scenario) => !accepts(scenario))).toEqual([])
})

test.each([
  'name: no workload',
  'run: { copy: { from: a } }',
  'run: { command: ls }\nfualts: []',
  'run: { command: ls }\nfaults: { op: wirte, error: EIO }',
  'run: { command: ls }\nfaults: [{ op: write, error: ENOSPACE }]',
  'run: { command: ls }\nexpect: { findings: [dataloss] }',
])('it refuses %j', (text) => expect(accepts(parse(text))).toBe(false))

test('it requires the keys that the loader does', () => {
  const requiredIn = (node) =>
    node && typeof node === 'object' ? [...(node.required ?? []), ...Object.values(node).flatMap(requiredIn)] : []
  expect(new Set(requiredIn(schema))).toEqual(new Set(['run', 'from', 'to', 'op', 'contains']))
})

test('every key has a description', () => {
  const keysIn = (node) =>
    node && typeof node === 'object'
      ? [...Object.entries(node.properties ?? {}), ...Object.values(node).flatMap(keysIn)]
      : []
  expect(keysIn(schema).map(([key]) => key)).toContain('afterBytes')
  expect(keysIn(schema).filter(([, { description }]) => !description)).toEqual([])
})
