import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createCopyEngine } from '../../../src/backends/node/copy-engine.ts'
import { copy } from '../../../src/copy-stack/copy/index.ts'
import { fromInput } from '../../../src/library/input.ts'
import { StartTree } from '../../../src/sandbox/start-tree.ts'

const CHUNK = 64

const entryPath = fc
  .tuple(fc.constantFrom('', 'a/', 'a/b/', 'c/'), fc.constantFrom('f', 'g', 'h', '\udcff'))
  .map(([folder, name]) => `src/${folder}${name}`)
const entry = fc.oneof(
  { weight: 5, arbitrary: fc.record({ size: fc.nat(300) }) },
  { weight: 1, arbitrary: fc.constant({ symlink: 'f' }) },
)
const tree = fc.dictionary(entryPath, entry, { minKeys: 1, noNullPrototype: true })
const when = fc.oneof(
  fc.record({ nth: fc.integer({ min: 1, max: 8 }) }),
  fc.record({ every: fc.integer({ min: 2, max: 4 }) }),
  fc.record({ probability: fc.constant(0.3) }),
)
const transfer = fc.constantFrom('read', 'write')
const effect = fc.oneof(
  fc.record({
    op: fc.constantFrom(
      'open',
      'read',
      'write',
      'close',
      'sync',
      'stat',
      'mkdir',
      'readdir',
      'rename',
      'symlink',
      'chmod',
    ),
    error: fc.constantFrom('EIO', 'ENOSPC', 'EINTR', 'EBADF'),
  }),
  fc.record({ op: transfer, short: fc.constantFrom(0, 1, 30, '50%') }),
  fc.record({ op: transfer, afterBytes: fc.nat(400), error: fc.constant('EIO') }),
  fc.record({ op: fc.constantFrom('stat', 'write'), delay: fc.constant('1s') }),
)
// EINTR is limited because two rules together could interrupt every call, and then even a correct copy never ends.
const faults = fc.array(
  fc.tuple(when, effect).map(([a, b]) => ({ ...a, ...b, ...(b.error === 'EINTR' && { times: 5 }) })),
  { maxLength: 3 },
)
const options = fc.record({
  maxOpenFiles: fc.integer({ min: 2, max: 7 }),
  maxInFlight: fc.record({ source: fc.record({ stat: fc.integer({ min: 1, max: 3 }) }) }),
  opsPerSecond: fc.constantFrom(0, 5),
  iops: fc.constantFrom(0, 20),
  retries: fc.nat(2),
  atomic: fc.boolean(),
  sync: fc.boolean(),
  preserve: fc.boolean(),
  failEarly: fc.boolean(),
})

/** Runs the copy on the virtual clock, and watches how many stats of the source are in flight. */
async function runOnce(files, rules, settings) {
  const scenario = fromInput({
    files,
    faults: rules,
    run: { copy: { from: 'src', to: 'dst', chunkSize: CHUNK, ...settings } },
  })
  const seen = { inFlight: 0, mostInFlight: 0 }
  const watched = async (from, to, given) => {
    function stat(subject, follow) {
      if (!String(subject).startsWith(`${from}/`)) return given.fs.stat(subject, follow)
      seen.mostInFlight = Math.max(seen.mostInFlight, ++seen.inFlight)
      return given.fs.stat(subject, follow).finally(() => seen.inFlight--)
    }
    seen.result = await copy(from, to, { ...given, fs: { ...given.fs, stat } })
    return seen.result
  }
  const run = await createCopyEngine(scenario.config, 'memfs', watched).run({
    faults: scenario.faults,
    limits: {},
    seed: 1,
    keep: { paths: 'all' },
  })
  return { run, seen, start: new StartTree(scenario.config.tree) }
}

test('for random trees, options and faults, the copy keeps every promise', async () => {
  const outcomes = new Set()
  const property = fc.asyncProperty(tree, faults, options, async (files, rules, settings) => {
    const { run, seen, start } = await runOnce(files, rules, settings)
    outcomes.add(run.outcome)
    expect([run.descriptors.open, run.descriptors.stale, run.guardsOut]).toEqual([[], [], []])
    expect(run.descriptors.peakOpenFiles).toBeLessThanOrEqual(settings.maxOpenFiles)
    expect(seen.mostInFlight).toBeLessThanOrEqual(settings.maxInFlight.source.stat)
    expect(run.progress.bytes).toBe(run.bytesWritten)

    const failed = (seen.result.partial?.failures ?? []).map(({ path }) => path.slice(run.dir.length + 5))
    let whole = 0
    for (const [path, original] of start.walk('src')) {
      const copied = run.changes.get(path.replace('src', 'dst'))
      if (run.outcome === 'success') expect(copied?.type).toBe(original.type)
      if (original.type !== 'file' || !copied) continue
      const bytes = Buffer.from(start.read(path))
      if (!copied.lostBytes) expect(copied.bytes).toEqual(bytes.subarray(0, copied.size))
      const isWhole = bytes.equals(copied.bytes)
      if (run.outcome === 'success' || settings.atomic) expect(isWhole).toBe(true)
      whole += Number(isWhole && (settings.atomic || !failed.includes(path.slice(4))))
    }
    // A complete file is not counted if its directory's sync failed, or if the copy stopped before its last step.
    if (run.outcome === 'error' && (settings.atomic || settings.failEarly))
      expect(run.progress.files).toBeLessThanOrEqual(whole)
    else expect(run.progress.files).toBe(whole)

    const allowed = (rate) => (rate === 0 ? Infinity : Math.max(1, rate / 10) + (rate * run.elapsedMs) / 1000)
    const started = new Set(
      run.trace.filter(({ op, path }) => op === 'stat' && path.startsWith('src')).map(({ path }) => path),
    )
    expect(started.size).toBeLessThanOrEqual(allowed(settings.opsPerSecond))
    expect(run.bytesWritten / CHUNK).toBeLessThanOrEqual(allowed(settings.iops) + settings.maxOpenFiles / 2)
  })
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 300) })
  expect(outcomes).toEqual(new Set(['success', 'error']))
})

test('the same seed gives the same trace', async () => {
  const again = () =>
    runOnce({ 'src/f{1..9}': { size: 200 } }, [{ op: ['read', 'write'], probability: 0.3, error: 'EIO' }], { iops: 20 })
  expect((await again()).run.trace).toEqual((await again()).run.trace)
})
