import { escapeGlob } from '../../faults/glob.ts'
import { Injector } from '../../faults/injector.ts'
import type { Rule } from '../../faults/rule.ts'
import { losesBytes, WritebackErrors } from '../../faults/writeback-errors.ts'
import type { CallGroup, Recording } from './recording.ts'

/**
 * strace must be told beforehand of the syncs that will report a writeback which a rule has failed. This finds them in
 * the fault-free run, and gives a rule for each, with the index of the rule that it follows from.
 */
export function laterReports(faults: readonly Rule[], { groups, sequence, flushes }: Recording): [Rule, number][] {
  const injector = new Injector(faults, 0)
  const errors = new WritebackErrors<number>()
  const reports: [Rule, number][] = []
  for (const [position, index] of sequence.entries()) {
    const { counted } = groups[index] as CallGroup
    if (counted?.op !== 'sync' && counted?.op !== 'close') continue
    const { rule, error } = injector.decide({ ...counted, bytes: 0 })
    const { flush, nth: from = 0 } = flushes.get(position) ?? {}
    if (!flush || (error !== undefined && !losesBytes(counted.op, error))) continue
    const cause = error === undefined ? errors.untold(flush) : undefined
    errors.ended(flush, error === undefined ? undefined : rule)
    if (cause === undefined) continue
    const path = counted.paths.map(escapeGlob)
    reports.push([{ op: ['sync'], path, nth: [{ from, to: from }], error: faults[cause]?.error }, cause])
  }
  return reports
}
