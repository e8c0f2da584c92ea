// Halts go through the same plan and judge as faults. These tests run the workload only once, to record it.
import { expect, test } from 'vitest'
import { haltCoverageOf, haltRecordOf } from '../../src/judge/checks/after-halt.ts'
import { judge } from '../../src/judge/judge.ts'
import { noNoise } from '../../src/noise/noise.ts'
import { digestOf } from '../../src/sandbox/file-content.ts'
import { planHalts } from '../../src/sweep/plan.ts'
import { record } from '../halts/record.ts'

const OLD = { db: 'old', log: 'one' }
const asAnswer = (text) => ({ text, hasFailed: text === undefined })

/** `inspect` receives each path's text. `behindItsBack` lists changes to the final tree that the log does not show. */
function swept(workload, { inspect, checks, halt = 'power-loss', behindItsBack = {} } = {}) {
  const { log, history, store, real, entries } = record(OLD, workload)
  const { start } = history
  const textsIn = (tree) =>
    Object.fromEntries(Object.entries(entries({ changes: () => tree })).map(([path, { text }]) => [path, text]))
  const left = { ...Object.fromEntries(Object.entries(real).map(([path, { text }]) => [path, text])), ...behindItsBack }
  const entryOf = (text) =>
    text === undefined ? null : { type: 'file', size: text.length, digest: digestOf(Buffer.from(text)) }
  const changes = new Map(
    Object.keys({ ...OLD, ...left }).flatMap((path) => (left[path] === OLD[path] ? [] : [[path, entryOf(left[path])]])),
  )
  const run = { outcome: 'success', dir: '/sandbox', trace: [], faultedCalls: [], changeLog: log, changes }
  const first = {
    ...{ start, sweep: { halt }, noise: noNoise(start), faultFree: { run, tree: changes } },
    checks: { atomic: [], volatile: [], ignore: [], ...checks },
  }
  const halts = haltRecordOf(first, store)
  if (!halts) return undefined
  const answers = inspect && [new Map(), ...halts.versions].map((tree) => asAnswer(inspect(textsIn(tree))))
  const reference = { ...first, halts, answers }
  const findings = planHalts(reference, halts.history).trials.flatMap((trial) => {
    const [step, reading] = trial.steps
    const halted = { step, run, tree: step.disturbance.halt.changes() }
    const result = inspect?.(textsIn(halted.tree))
    const read = {
      step: reading,
      after: halted,
      run: { ...run, result, outcome: result === undefined ? 'error' : 'success' },
    }
    const results = reading ? [halted, read] : [halted]
    for (;;) {
      const { needs, findings } = judge(reference, trial, results)
      if (!needs) return findings
      // A next run is skipped.
      results.push(needs)
    }
  })
  return {
    ...haltCoverageOf(reference, halts),
    found: [
      ...new Set(findings.map(({ kind, severity, reason, message }) => `${kind} (${reason ?? severity}): ${message}`)),
    ],
  }
}

const saving = (syncs) => (tools) => {
  tools.save('tmp', 'new')
  if (syncs.includes('file')) tools.sync('tmp')
  tools.fs.rename('tmp', 'db')
  if (syncs.includes('folder')) tools.sync('.')
  tools.checkpoint()
}
const appending = ({ append }) => append('log', 'two')
const readsDb = ({ db }) => db

test('a save with both syncs has no finding, by its files or by inspect', () => {
  const clean = { found: [], notes: [], unchecked: [] }
  expect(swept(saving(['file', 'folder']))).toEqual(clean)
  expect(swept(saving(['file', 'folder']), { inspect: readsDb, checks: { atomic: ['db'], durable: true } })).toEqual(
    clean,
  )
})

test('a missing sync shows after a power loss, and not after a kill', () => {
  expect(swept(saving([])).found).toContain(
    'not-atomic (error): after a power loss db is empty, and its old content is lost',
  )
  expect(swept(saving([]), { halt: 'kill' }).found).toEqual([])
  expect(swept(({ save }) => save('db', 'new'), { halt: 'kill', checks: { atomic: ['db'] } }).found).toEqual([
    'not-atomic (error): after a kill db is empty, and its old content is lost',
  ])
})

test('checks.volatile and checks.ignore take findings out', () => {
  expect(swept(saving([]), { checks: { volatile: ['db'] } }).found).toEqual([])
  expect(swept(saving([]), { checks: { ignore: ['not-atomic'] } }).found).toEqual([])
})

test('checks.atomic adds a file that is new or appended to', () => {
  const workload = (tools) => [appending(tools), tools.save('new', 'text')]
  expect(swept(workload, { halt: 'kill', checks: { atomic: ['new', 'log'] } })).toEqual({
    found: ['not-atomic (error): after a kill new is neither old nor new'],
    notes: [],
    unchecked: [],
  })
})

test('a path that checks.atomic names may be as at any checkpoint, and is reported beside another one', () => {
  const twice = (tools) => [saving(['file'])(tools), tools.save('tmp', 'newer'), tools.fs.rename('tmp', 'db')]
  expect(swept(twice, { halt: 'kill', checks: { atomic: ['db'] } }).found).toEqual([])
  function both({ open, fs, save }) {
    fs.truncate(open('db'), 0)
    save('new', 'text')
    fs.unlink('new')
    save('db', 'new')
  }
  expect(swept(both, { halt: 'kill', checks: { atomic: ['new'] } }).found).toContain(
    'not-atomic (error): after a kill new is neither old nor new',
  )
})

test('a step that is lost after its checkpoint breaks no promise without checks.durable', () => {
  const lost = 'after a power loss the data is as it was at the start, although checkpoint 1 had been reached'
  expect(swept(saving(['file']), { inspect: readsDb }).found).toEqual([
    `not-durable (not-required): ${lost}; many stores allow this; set checks.durable if yours promises that an acknowledged write is on disk`,
  ])
  expect(swept(saving(['file']), { inspect: readsDb, checks: { durable: true } }).found).toEqual([
    `not-durable (error): ${lost}`,
  ])
})

test('that must not excuse damage, or an older answer after a kill', () => {
  expect(swept(saving([]), { inspect: readsDb }).found).toContain(
    'corrupt (error): after a power loss inspect gives "", not "new"',
  )
  const goesBack = ({ save, checkpoint }) => [save('db', 'one'), checkpoint(), save('db', 'old'), save('db', 'two')]
  expect(swept(goesBack, { halt: 'kill', inspect: readsDb }).found).toContain(
    'corrupt (error): after a kill inspect gives "old", not "two" or the previous valid answer',
  )
})

test('a lost step names the checkpoint that it falls back to', () => {
  const twice = (tools) => [saving(['file', 'folder'])(tools), tools.patch('db', 'two', 0), tools.checkpoint()]
  expect(swept(twice, { inspect: readsDb }).found).toEqual([
    expect.stringContaining('at checkpoint 1, although checkpoint 2 had been reached'),
  ])
})

test('where a file changed without a call, no tree is sure to arise', () => {
  const { found, ...coverage } = swept(saving([]), { inspect: readsDb, behindItsBack: { log: 'mapped' } })
  expect(found).toContainEqual(
    expect.stringMatching(/^corrupt \(unproven\).*log changed without a call that iofault could record, so/),
  )
  expect(coverage).toEqual({
    unchecked: ['corrupt', 'not-durable'],
    notes: ['not checked: log changed without a call that iofault could record'],
  })
})

test('that must not excuse damage to another file, which is judged by its own bytes', () => {
  const { found, notes } = swept(saving([]), { behindItsBack: { log: 'mapped' } })
  expect(found).toContainEqual(expect.stringMatching(/^not-atomic \(error\)/))
  expect(notes[0]).toBe('not checked, because they changed without a call that iofault could record: log')
})

test('files that only inspect could judge are named, and without any other the sweep is refused', () => {
  const notes = ['not checked, because they are appended to: log']
  expect(swept((tools) => [appending(tools), saving(['file'])(tools)], { checks: { verify: {} } })).toEqual({
    found: [],
    notes: [...notes, expect.stringContaining('add inspect')],
    unchecked: ['corrupt', 'verify-failed'],
  })
  expect(swept(appending)).toMatchObject({ notes, refusal: expect.stringContaining('add inspect') })
  expect(swept(appending, { checks: { volatile: ['log'] } })).toMatchObject({ notes: [], refusal: expect.any(String) })
  expect(swept(appending, { checks: { atomic: ['log'] }, behindItsBack: { log: 'mapped' } })).toMatchObject({
    found: [],
    refusal: expect.any(String),
  })
  expect(swept(({ checkpoint }) => checkpoint())).toBeUndefined()
})
