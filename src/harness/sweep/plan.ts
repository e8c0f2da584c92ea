import { canFailWith } from '../../faults/in-practice.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { compareNames } from '../../fs/byte-path.ts'
import type { SweepSettings } from '../../scenario/scenario.ts'
import type { Address, CallIndex } from '../call-index.ts'
import { faultsFor, type PlannedFault } from './faults-for.ts'
import { groupBy, sample } from './sample.ts'

/** Calls taken where one place in the code repeats a call on one file, and on all files together. */
const MOST_ON_ONE_FILE = 12
const MOST_FROM_ONE_PLACE = 48
/** Each run repeats all calls, so a long workload gets fewer for each place: about this many over its length. */
const CALLS_FOR_ONE_PLACE = 18_000
const LEAST_FROM_ONE_PLACE = 3

export interface PlannedCall {
  call: TraceRecord
  address: Address
  faults: PlannedFault[]
}

export interface Plan {
  /** By address, which unlike the order of the trace does not depend on timing. */
  planned: PlannedCall[]
  calls: number
  sampledOut: number
}

const canFailAtAll = (call: TraceRecord): boolean =>
  (call.op !== 'close' && call.op !== 'lock') || canFailWith(call, 'EIO')

const linesOf = ({ context }: TraceRecord): string[] => context?.stack?.map(({ location }) => location) ?? []

/** Adds the first call of each line that leads to this place and has none in the sample, as a helper's callers do. */
function withEveryLine(sampled: TraceRecord[], fromPlace: readonly TraceRecord[]): TraceRecord[] {
  const covered = new Set(sampled.flatMap(linesOf))
  const added = fromPlace.filter((call) => {
    const { size } = covered
    for (const line of linesOf(call)) covered.add(line)
    return covered.size > size
  })
  return [...sampled, ...added]
}

export function planCalls(
  trace: readonly TraceRecord[],
  callIndex: CallIndex,
  { ops, errors, all, seed }: SweepSettings & { seed: number },
): Plan {
  const calls = trace.filter((call) => !call.stale && (ops?.includes(call.op) ?? true) && canFailAtAll(call))
  const byPlace = groupBy(calls, ({ op, location = '' }) => `${op} ${location}`)
  const affordable = Math.max(LEAST_FROM_ONE_PLACE, Math.floor(CALLS_FOR_ONE_PLACE / trace.length))
  const chosen = [...byPlace.values()].flatMap((fromPlace) => {
    if (all) return fromPlace
    const { op, location } = fromPlace[0] as TraceRecord
    // Calls without a location may come from many places, and a place with few calls is not what makes a run long.
    const isLoop = location !== undefined && fromPlace.length > MOST_FROM_ONE_PLACE
    const byFile = [...groupBy(fromPlace, (call) => callIndex.globOf(call))].sort(([a], [b]) => compareNames(a, b))
    const sampled = sample(
      byFile.flatMap(([glob, onFile]) => sample(onFile, MOST_ON_ONE_FILE, seed, op, glob)),
      Math.min(MOST_FROM_ONE_PLACE, isLoop ? affordable : Infinity),
      seed,
      op,
    )
    return withEveryLine(sampled, fromPlace)
  })
  const planned = chosen
    .map((call) => ({ call, address: callIndex.addressOf(call) }))
    .sort(({ address: a }, { address: b }) => compareNames(a.glob, b.glob) || compareNames(a.op, b.op) || a.nth - b.nth)
    .map(({ call, address }) => ({ call, address, faults: faultsFor(call, address, errors) }))
  return { planned, calls: calls.length, sampledOut: calls.length - chosen.length }
}
