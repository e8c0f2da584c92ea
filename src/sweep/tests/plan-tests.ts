// This module decides which test gets which faults. It is pure.
import { canFailWith } from '../../faults/in-practice.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { compareNames } from '../../fs/byte-path.ts'
import { byCriteria, lowestFirst, trueFirst } from '../../judge/criteria.ts'
import type { Trial } from '../../judge/trial.ts'
import { groupBy } from '../../run/group-by.ts'
import type { TestName, TestWorkload } from '../../run/workload.ts'
import { keyOfCall, type RecordedCall, type RecordedTest } from '../../suite/protocol.ts'
import { faultsFor, type PlannedFault } from '../faults-for.ts'
import type { SuiteSettings } from './settings.ts'

/** A test that passes in the suite may fail when it runs alone, or take another code path. */
const MOST_CANDIDATES = 3
/** Tests faster than this count as equally cheap. Startup time outweighs them, so their order would be random. */
const CHEAP_MS = 250

/** A target is one kind of call at one call site, with the tests that can be used to reach it. */
export interface Target extends Pick<RecordedCall, 'key' | 'site' | 'call'> {
  /** The cheapest test comes first. */
  tests: RecordedTest[]
}

export interface TestTrial extends Trial {
  site: string
  /** A name looks like `src/store.js:12 write #1 EIO`. */
  name: string
}

type Use = RecordedCall & { test: RecordedTest }

const bestUseFirst = byCriteria<Use>(
  trueFirst(({ call }) => call.error === undefined),
  lowestFirst(({ test }) => Math.ceil(Math.log2(Math.max(1, test.elapsedMs / CHEAP_MS)) / 2)),
  trueFirst(({ isChecked }) => isChecked),
  lowestFirst(({ test }) => test.calls.length),
)

function faultsOf(call: TraceRecord, nth: number, { errors }: SuiteSettings): PlannedFault[] {
  const { op } = call
  // No local disk returns EINTR, and a test run is too expensive to spend on a mere warning.
  return faultsFor(call, { op, glob: '**', nth }, { errors }).filter(({ label }) => errors || label !== 'EINTR')
}

export const countFaults = ({ call }: Target, settings: SuiteSettings): number => faultsOf(call, 1, settings).length

/**
 * A call that one test starts may happen during the next test.
 * The test before each of the best tests is therefore a fallback candidate.
 */
function candidatesOf(uses: readonly Use[], tests: readonly RecordedTest[]): RecordedTest[] {
  const best = uses
    .toSorted(bestUseFirst)
    .slice(0, MOST_CANDIDATES)
    .map(({ test }) => test)
  const before = best.flatMap(
    (test) => tests.slice(0, tests.indexOf(test)).findLast(({ file, failure }) => file === test.file && !failure) ?? [],
  )
  return [...new Set([...best, ...before])]
}

/** Returns a target for each kind of call that a passing test makes, in an order that does not depend on timing. */
export function targetsOf(tests: readonly RecordedTest[], settings: SuiteSettings): Target[] {
  const uses = tests.flatMap((test) => (test.failure ? [] : test.calls.map((call) => ({ ...call, test }))))
  const targets = [...groupBy(uses, ({ key }) => key).values()].map((same): Target => {
    const { key, site, call } = same.toSorted(bestUseFirst)[0] as Use
    return { key, site, call, tests: candidatesOf(same, tests) }
  })
  // Only FUSE can fail the close of a read-only file, so that fault is tried only at a line that makes no other call.
  const busySites = new Set(targets.flatMap(({ site, call }) => (call.op === 'close' ? [] : site)))
  const isWorthIt = ({ site, call }: Target): boolean =>
    settings.ops ? settings.ops.includes(call.op) : !(call.context?.isReadOnly && busySites.has(site))
  return targets
    .filter((target) => isWorthIt(target) && (target.call.op !== 'close' || canFailWith(target.call, 'EIO')))
    .filter((target) => countFaults(target, settings) > 0)
    .sort((a, b) => compareNames(a.key, b.key))
}

/**
 * Returns the workloads that can run a test, cheapest first. The test runs alone, or after the earlier tests in its
 * file. If all files share a process, it may also need another file's hooks, or the tests of earlier files.
 */
export function workloadsFor(test: RecordedTest, all: readonly RecordedTest[], sharesProcess: boolean): TestWorkload[] {
  const upTo = all.slice(0, all.indexOf(test) + 1).map(({ file, title }): TestName => ({ file, title }))
  const [alone, inFile] = [upTo.slice(-1), upTo.filter(({ file }) => file === test.file)]
  const files = [...new Set(upTo.map(({ file }) => file))]
  const fromLast = (count: number): TestName[] => upTo.filter(({ file }) => files.slice(-count).includes(file))
  const inProcess = sharesProcess ? [alone, inFile, ...[2, 8, files.length].map(fromLast)] : []
  const ways = [
    ...[alone, inFile].map((tests) => ({ tests, files: [test.file] })),
    ...inProcess.map((tests) => ({ tests, files: [] })),
  ]
  return [
    ...new Map(ways.map((way) => [`${way.tests.length} ${way.files}`, { type: 'test' as const, ...way }])).values(),
  ]
}

/** Plans a target's trials from the trace of its test's fault-free run. Returns none if that run lacks the call. */
export function planTarget({ key, site }: Target, trace: readonly TraceRecord[], settings: SuiteSettings): TestTrial[] {
  const atSite = trace.filter((call) => call.context?.site === site && !call.stale)
  const calls = atSite.filter((call) => keyOfCall(call, settings.all) === key)
  const call = calls.find(({ error }) => !error) ?? calls[0]
  if (!call) return []
  const nth = atSite.filter(({ op }) => op === call.op).indexOf(call) + 1
  return faultsOf(call, nth, settings).map(({ label, rules }) => ({
    steps: [{ workload: 'run', disturbance: { faults: rules.map(({ path, ...rule }) => ({ ...rule, site })) } }],
    site,
    name: `${site} ${call.op} #${nth} ${label}`,
  }))
}
