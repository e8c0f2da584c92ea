import { canFailWith } from '../faults/in-practice.ts'
import { seededFraction } from '../faults/random.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { compareNames } from '../fs/byte-path.ts'
import type { SweepSettings } from '../judge/settings.ts'
import { pathShapes } from '../locate/path-shapes.ts'
import { groupBy } from '../run/group-by.ts'
import type { Address, CallIndex } from './call-index.ts'
import { faultsFor, type PlannedFault } from './faults-for.ts'

/** These two limits cap the sample from one source location: on a single file, and on all files together. */
const MOST_ON_ONE_FILE = 12
const MOST_FROM_ONE_LOCATION = 48
/**
 * Every run repeats all calls, so a long workload gets a smaller sample.
 * A loop at one location gets about this number of calls divided by the length of the trace.
 */
const CALLS_FOR_ONE_LOCATION = 18_000
const LEAST_FROM_ONE_LOCATION = 3
/** Calls without a location get a larger minimum. They may come from many lines, which cannot all be told apart. */
const LEAST_WITHOUT_LOCATION = 12
const KEPT_AT_EACH_END = 2

export interface ChosenCall {
  call: TraceRecord
  address: Address
  faults: PlannedFault[]
}

interface Choice {
  /** The calls are sorted by address, which does not depend on timing as the order of the trace does. */
  chosen: ChosenCall[]
  calls: number
  sampledOut: number
}

/**
 * Returns at most `size` items, in their order.
 * It keeps two at each end, or one if `size` is small, and picks the rest by the seed.
 */
function sample<Item>(items: readonly Item[], size: number, ...seed: (string | number)[]): Item[] {
  if (items.length <= size) return [...items]
  const atEachEnd = size > 2 * KEPT_AT_EACH_END ? KEPT_AT_EACH_END : 1
  const inner = items.length - 2 * atEachEnd
  const picks = size - 2 * atEachEnd
  // One item comes from each of `picks` equal ranges, so that the sample is spread out and has no duplicates.
  const middle = Array.from({ length: picks }, (_, pick) => {
    const [from, to] = [Math.floor((pick * inner) / picks), Math.floor(((pick + 1) * inner) / picks)]
    return items[atEachEnd + from + Math.floor(seededFraction(...seed, pick) * (to - from))] as Item
  })
  return [...items.slice(0, atEachEnd), ...middle, ...items.slice(-atEachEnd)]
}

const canFailAtAll = (call: TraceRecord): boolean =>
  (call.op !== 'close' && call.op !== 'lock') || canFailWith(call, 'EIO')

const linesOf = ({ context }: TraceRecord): string[] => context?.stack?.map(({ location }) => location) ?? []
const sitesOf = ({ context }: TraceRecord): string[] => (context?.site ? [context.site] : [])

/** Returns the first call with each mark that the sample lacks. */
function unrepresented(
  sampled: readonly TraceRecord[],
  all: readonly TraceRecord[],
  marksOf: (call: TraceRecord) => string[],
): TraceRecord[] {
  const covered = new Set(sampled.flatMap(marksOf))
  return all.filter((call) => {
    const { size } = covered
    for (const mark of marksOf(call)) covered.add(mark)
    return covered.size > size
  })
}

interface Sampling {
  callIndex: CallIndex
  /** Maps similar file names to the same pattern. */
  shapeOf(glob: string): string
  seed: number
  /** A run of this length can afford faults on this many calls of one loop. */
  affordable: number
}

/** Samples the calls of one op that share a location, or that all have no location. */
function choose(fromLocation: readonly TraceRecord[], sampling: Sampling): Record<'chosen' | 'bySite', TraceRecord[]> {
  const { callIndex, shapeOf, seed, affordable } = sampling
  const { op, location } = fromLocation[0] as TraceRecord
  // A location with few calls does not make a run long, so only a loop gets a smaller sample.
  const isLoop = fromLocation.length > MOST_FROM_ONE_LOCATION
  const least = location === undefined ? LEAST_WITHOUT_LOCATION : LEAST_FROM_ONE_LOCATION
  const byFile = [...groupBy(fromLocation, (call) => callIndex.globOf(call))].sort(([a], [b]) => compareNames(a, b))
  const sampled = sample(
    byFile.flatMap(([glob, onFile]) => sample(onFile, MOST_ON_ONE_FILE, seed, op, glob)),
    Math.min(MOST_FROM_ONE_LOCATION, isLoop ? Math.max(least, affordable) : Infinity),
    seed,
    op,
  )
  // A helper may have several callers, so every line in the calls' stacks gets at least one chosen call.
  if (location !== undefined)
    return { chosen: [...sampled, ...unrepresented(sampled, fromLocation, linesOf)], bySite: [] }
  const inOrder = byFile.flatMap(([, onFile]) => onFile)
  const some = (calls: TraceRecord[]): TraceRecord[] => sample(calls, MOST_FROM_ONE_LOCATION, seed, op)
  const chosen = [
    ...sampled,
    ...some(unrepresented(sampled, inOrder, ({ path }) => [shapeOf(callIndex.names.globOf(path))])),
  ]
  return { chosen, bySite: some(unrepresented(chosen, inOrder, sitesOf)) }
}

export function chooseCalls(
  trace: readonly TraceRecord[],
  callIndex: CallIndex,
  { ops, errors, all, seed, canFillDisk }: SweepSettings & { seed: number; canFillDisk?: boolean },
): Choice {
  const calls = trace.filter((call) => !call.stale && (ops?.includes(call.op) ?? true) && canFailAtAll(call))
  const affordable = Math.floor(CALLS_FOR_ONE_LOCATION / trace.length)
  const sampling = { callIndex, shapeOf: pathShapes(trace, callIndex.names), seed, affordable }
  const choices = all
    ? [{ chosen: calls, bySite: [] }]
    : [...groupBy(calls, ({ op, location = '' }) => `${op} ${location}`).values()].map((some) => choose(some, sampling))
  // The call sites of a JIT-compiled program can vary between runs.
  // Calls chosen by site therefore come last, where they cannot shift another call to a different shard.
  const planned = (['chosen', 'bySite'] as const).flatMap((part) =>
    choices
      .flatMap((choice) => choice[part])
      .map((call) => ({ call, address: callIndex.addressOf(call) }))
      .sort(
        ({ address: a }, { address: b }) => compareNames(a.glob, b.glob) || compareNames(a.op, b.op) || a.nth - b.nth,
      )
      .map(({ call, address }) => ({ call, address, faults: faultsFor(call, address, { errors, canFillDisk }) })),
  )
  return { chosen: planned, calls: calls.length, sampledOut: calls.length - planned.length }
}
