import fc from 'fast-check'
import { expect, test } from 'vitest'
import { buildTree } from '../../src/halts/build-tree.ts'
import { causesOf } from '../../src/halts/causes.ts'
import { combinations } from '../../src/halts/combinations.ts'
import { idOfTree } from '../../src/halts/distinct-states.ts'
import { haltTrees, replayedTrees } from '../../src/halts/halt-trees.ts'
import { powerLossesOf } from '../../src/halts/power-losses.ts'
import { ReplacedFiles } from '../../src/judge/checks/replaced-files.ts'
import { O_APPEND, O_CREAT, O_DSYNC, O_WRONLY, PAGE, record } from './record.ts'

const FILES = { a: 'A'.repeat(PAGE + 5), b: 'B', 'd/a': 'C', 'd/e/a': 'D', e: null }
const file = fc.constantFrom('a', 'a', 'b', 'c', 'd/a', 'e/a')
const directory = fc.constantFrom('d', 'e', 'd/e', 'e/e', 'f')
const path = fc.oneof(file, directory)
const offset = fc.constantFrom(0, 1, 3, PAGE - 1, PAGE, 2 * PAGE + 1)
const text = fc.tuple(fc.constantFrom('x', 'y', 'A', '\0'), fc.constantFrom(1, 5, PAGE, PAGE + 2))
const step = (name, ...args) => fc.tuple(fc.constant(name), ...args)
const nameSteps = [step('rename', file, file), step('rename', directory, directory), step('rmdir', directory)]
const syncSteps = [step('sync', fc.oneof(path, fc.constant('.')), fc.boolean()), step('checkpoint')]
const anySteps = fc.array(
  fc.oneof(
    ...nameSteps,
    ...syncSteps,
    step('write', file, fc.constantFrom(0, O_CREAT, O_APPEND, O_DSYNC), text, offset),
    step('write', file, fc.constant(O_CREAT), text, offset),
    step('truncate', file, offset),
    step('link', file, file),
    step('unlink', file),
    step('mkdir', directory, fc.constant(0o700)),
    step('symlink', file, fc.constant('b')),
    step('chmod', file, fc.constantFrom(0o600, 0o644)),
  ),
  { maxLength: 12, size: 'max' },
)

function run(tools, [name, ...args]) {
  try {
    if (name === 'write') {
      const [target, flags, [byte, length], at] = args
      const fd = tools.open(target, O_WRONLY | flags)
      tools.afterCall?.()
      tools.write(fd, byte.repeat(length), at)
    } else if (name === 'sync' || name === 'checkpoint') tools[name](...args)
    else tools.fs[name](...args)
  } catch (error) {
    if (!error.code) throw error
  }
  tools.afterCall?.()
}

function recordSteps(steps) {
  return record(FILES, (tools) => {
    for (const one of steps) run(tools, one)
  })
}

function holds(...property) {
  fc.assert(fc.property(...property), { seed: 1, numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 40) })
}

const SAMPLE = { all: true, limit: 60 }

test('the kill trees between calls are those that the workload saw after its calls, and a whole replay is the last', () => {
  holds(anySteps, (steps) => {
    const seen = []
    const atCheckpoints = []
    const { trees, entries, history, real } = record(FILES, (tools) => {
      const afterCall = () => seen.push(JSON.stringify(tools.now()))
      afterCall()
      for (const one of steps) {
        run({ ...tools, afterCall }, one)
        if (one[0] === 'checkpoint') atCheckpoints.push(tools.now())
      }
    })
    const between = trees({ halt: 'kill' }).filter(({ halts }) => halts.some(({ during }) => !during))
    expect(between.map((tree) => JSON.stringify(entries(tree)))).toEqual([...new Set(seen)])
    const { end, checkpoints } = replayedTrees(history)
    expect([...checkpoints, end].map(entries)).toEqual([...atCheckpoints, real])
  })
})

test('trees are distinct, and files have equal ids just when they have equal bytes', () => {
  holds(anySteps, (steps) => {
    const { trees, entries } = recordSteps(steps)
    const all = trees(SAMPLE)
    expect(new Set(all.map((tree) => JSON.stringify(entries(tree)))).size).toBe(all.length)
    const files = all.flatMap((tree) => [...tree.changes().values()].filter((entry) => entry?.type === 'file'))
    const pairs = files.map((one) => [one.id, Buffer.concat([...one.chunks()]).toString('latin1')])
    const counts = [([id]) => id, ([, bytes]) => bytes, String].map((key) => new Set(pairs.map(key)).size)
    expect(new Set(counts).size).toBe(1)
  })
})

test('every kill tree is a power-loss tree, and so is every tree that is tried without `all`', () => {
  holds(anySteps, (steps) => {
    const { trees, history } = recordSteps(steps)
    const model = combinations(history, powerLossesOf(history), { most: 1000, seed: 1 })
    fc.pre(model.leftOut === 0)
    const allowed = Array.from({ length: model.count }, (_, at) => idOfTree(buildTree(history, model.at(at))))
    const [kills, tried] = [trees({ halt: 'kill' }), trees()].map((list) => list.map(({ id }) => id))
    expect(tried.slice(0, kills.length)).toEqual(kills)
    expect(tried.filter((id) => !allowed.includes(id))).toEqual([])
  })
})

test('synced data is in every tree, whatever is appended or done to other files', () => {
  holds(anySteps, text, anySteps, (before, [byte, length], after) => {
    const { trees, entries, history } = record(FILES, (tools) => {
      for (const one of before) run(tools, one)
      tools.append('kept', byte.repeat(length))
      tools.sync('kept', true)
      tools.checkpoint()
      tools.append('kept', 'more')
      for (const one of after) if (one[0] !== 'checkpoint') run(tools, one)
    })
    const passed = history.checkpoints.length
    const later = trees(SAMPLE).filter(({ halts }) => halts.some(({ checkpoints }) => checkpoints === passed))
    expect(later.length).toBeGreaterThan(0)
    for (const tree of later) expect(entries(tree).kept.text.startsWith(byte.repeat(length))).toBe(true)
  })
})

test('once everything is synced, only the real tree is left', () => {
  holds(anySteps, (steps) => {
    const { trees, entries, history, real } = record(FILES, (tools) => {
      for (const one of steps) run(tools, one)
      tools.recorder.syncedAll()
      tools.checkpoint()
    })
    const passed = history.checkpoints.length
    const later = trees().filter(({ halts }) => halts.some(({ checkpoints }) => checkpoints === passed))
    expect(later.map(entries)).toEqual([real])
  })
})

test('a rename never leaves neither name', () => {
  holds(fc.array(fc.oneof(...nameSteps, ...syncSteps), { maxLength: 16, size: 'max' }), (steps) => {
    const { trees, entries, real } = recordSteps(steps)
    const texts = (tree) => Object.values(tree).flatMap(({ text }) => (text === '/' ? [] : [text]))
    for (const tree of trees({ all: true })) expect(texts(entries(tree))).toEqual(expect.arrayContaining(texts(real)))
  })
})

test('every halt can be explained, and the trees at rest are never accused', () => {
  holds(anySteps, (steps) => {
    const { history } = recordSteps(steps)
    const start = { changes: () => buildTree(history, { halt: 0, reached: 0 }) }
    const { checkpoints, end } = replayedTrees(history)
    const judge = new ReplacedFiles(history)
    expect([start, ...checkpoints, end].flatMap((tree) => judge.check(tree.changes()))).toEqual([])
    const { trees } = haltTrees(history, { halt: 'power-loss' })
    const damages = trees.flatMap((tree) => tree.halts.map((halt) => ({ tree, halt }))).filter(({ halt }) => halt.after)
    expect(causesOf(damages)).not.toContain(undefined)
    for (const { tree, halt } of damages)
      if (halt === tree.halts[0]) expect(halt.losses().length > 0).toBe(halt.kind === 'power-loss')
  })
})
