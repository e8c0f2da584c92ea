import { canFailWith } from '../faults/in-practice.ts'
import { seededFraction } from '../faults/random.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { compareNames } from '../fs/byte-path.ts'
import type { SweepSettings } from '../judge/settings.ts'
import { pathShapes } from '../locate/path-shapes.ts'
import { groupBy } from '../run/group-by.ts'
import type { Address, CallIndex } from './call-index.ts'
import { faultsFor, type PlannedFault } from './faults-for.ts'

/** Calls taken where one place in the code repeats a call on one file, and on all files together. */
const MOST_ON_ONE_FILE = 12
const MOST_FROM_ONE_PLACE = 48
/** Each run repeats all calls, so a long workload gets fewer for each place: about this many over its length. */
const CALLS_FOR_ONE_PLACE = 18_000
const LEAST_FROM_ONE_PLACE = 3
/** Such calls may come from many places, of which only some can be told apart. */
const LEAST_WITHOUT_LOCATION = 12
const KEPT_AT_EACH_END = 2

export interface ChosenCall {
  call: TraceRecord
  address: Address
  faults: PlannedFault[]
}

interface Choice {
  /** By address, which unlike the order of the trace does not depend on timing. */
  chosen: ChosenCall[]
  calls: number
  sampledOut: number
}

/** At most `size` items, in their order: the first two and last two if there is room, and a seeded choice of the rest. */
function sample<Item>(items: readonly Item[], size: number, ...seed: (string | number)[]): Item[] {
  if (items.length <= size) return [...items]
  const atEachEnd = size > 2 * KEPT_AT_EACH_END ? KEPT_AT_EACH_END : 1
  const inner = items.length - 2 * atEachEnd
  const picks = size - 2 * atEachEnd
  // One from each of equal stretches, so that the choice is spread out and never repeats.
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

/** The first call with each mark that no call of the sample has. */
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
  /** Like files share a shape. */
  shapeOf(glob: string): string
  seed: number
  /** How many calls of a loop a run of this length can afford. */
  affordable: number
}

/** Takes the calls of one op from one location, or all those of one op that have none. */
function choose(fromPlace: readonly TraceRecord[], sampling: Sampling): Record<'chosen' | 'bySite', TraceRecord[]> {
  const { callIndex, shapeOf, seed, affordable } = sampling
  const { op, location } = fromPlace[0] as TraceRecord
  // A place with few calls is not what makes a run long.
  const isLoop = fromPlace.length > MOST_FROM_ONE_PLACE
  const least = location === undefined ? LEAST_WITHOUT_LOCATION : LEAST_FROM_ONE_PLACE
  const byFile = [...groupBy(fromPlace, (call) => callIndex.globOf(call))].sort(([a], [b]) => compareNames(a, b))
  const sampled = sample(
    byFile.flatMap(([glob, onFile]) => sample(onFile, MOST_ON_ONE_FILE, seed, op, glob)),
    Math.min(MOST_FROM_ONE_PLACE, isLoop ? Math.max(least, affordable) : Infinity),
    seed,
    op,
  )
  // A helper's callers are lines too.
  if (location !== undefined) return { chosen: [...sampled, ...unrepresented(sampled, fromPlace, linesOf)], bySite: [] }
  const inOrder = byFile.flatMap(([, onFile]) => onFile)
  const some = (calls: TraceRecord[]): TraceRecord[] => sample(calls, MOST_FROM_ONE_PLACE, seed, op)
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
  const affordable = Math.floor(CALLS_FOR_ONE_PLACE / trace.length)
  const sampling = { callIndex, shapeOf: pathShapes(trace, callIndex.names), seed, affordable }
  const choices = all
    ? [{ chosen: calls, bySite: [] }]
    : [...groupBy(calls, ({ op, location = '' }) => `${op} ${location}`).values()].map((some) => choose(some, sampling))
  // The sites of a program that compiles as it goes can vary. Coming last, they shift no other call to another shard.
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
