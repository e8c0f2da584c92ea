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

export function planCalls(
  trace: readonly TraceRecord[],
  callIndex: CallIndex,
  { ops, errors, all, seed }: SweepSettings & { seed: number },
): Plan {
  const calls = trace.filter((call) => !call.stale && (ops?.includes(call.op) ?? true) && canFailAtAll(call))
  const byPlace = groupBy(calls, ({ op, location = '' }) => `${op} ${location}`)
  const chosen = [...byPlace.values()].flatMap((fromPlace) => {
    if (all) return fromPlace
    const { op } = fromPlace[0] as TraceRecord
    const byFile = [...groupBy(fromPlace, (call) => callIndex.globOf(call))].sort(([a], [b]) => compareNames(a, b))
    return sample(
      byFile.flatMap(([glob, onFile]) => sample(onFile, MOST_ON_ONE_FILE, seed, op, glob)),
      MOST_FROM_ONE_PLACE,
      seed,
      op,
    )
  })
  const planned = chosen
    .map((call) => ({ call, address: callIndex.addressOf(call) }))
    .sort(({ address: a }, { address: b }) => compareNames(a.glob, b.glob) || compareNames(a.op, b.op) || a.nth - b.nth)
    .map(({ call, address }) => ({ call, address, faults: faultsFor(call, address, errors) }))
  return { planned, calls: calls.length, sampledOut: calls.length - chosen.length }
}
