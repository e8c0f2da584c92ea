import { STDOUT } from '../faults/glob.ts'
import { canFailWith, SPACE_ERRNOS } from '../faults/in-practice.ts'
import type { Rule } from '../faults/rule.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { OPS, type Op } from '../fs/file-system.ts'
import { BLOCK_BYTES } from '../fs/linux-flags.ts'
import type { Address } from './call-index.ts'

/** A planned fault applies to one call. It counts as injected once its first rule has fired. */
export interface PlannedFault {
  label: string
  rules: Rule[]
}

/** A file system that lacks a feature fails every call that needs the feature, not just one. */
const isLacking = (op: Op, error: string): boolean => error === 'ENOTSUP' && (op === 'allocate' || op === 'xattr')

/** Returns the faults that suit a call. `errors` replaces the default errnos. */
export function faultsFor(
  call: TraceRecord,
  { op, glob, nth }: Address,
  { errors, canFillDisk }: { errors?: readonly string[]; canFillDisk?: boolean },
): PlannedFault[] {
  const on = (from: number, once: boolean): Rule => ({
    op: [op],
    path: [glob],
    nth: [once ? { from, to: from } : { from }],
  })
  function failing(error: string, from: number): PlannedFault {
    const isFull = op === 'write' && SPACE_ERRNOS.includes(error)
    if (!isFull && !isLacking(op, error)) return { label: error, rules: [{ ...on(from, true), error }] }
    // Standard output is not on the sandbox's disk, so it cannot fill that disk.
    // If the disk is not filled, all later writes to this one file fail instead.
    const fillsDisk = isFull && canFillDisk === true && call.path !== STDOUT
    return {
      label: `${error} from here on`,
      rules: [{ ...on(from, fillsDisk), error, ...(fillsDisk && { fillsDisk }) }],
    }
  }
  const suits = (error: string): boolean =>
    error === 'ENOTSUP'
      ? op !== 'allocate' || call.nth === 1
      : error !== 'ENOSPC' || (op === 'open' ? call.creates === true : call.bytes !== 0)
  const canHappen = (error: string): boolean => canFailWith(call, error)
  const plain = (errors ?? OPS[op].sweepErrors.filter(suits)).filter(canHappen).map((error) => failing(error, nth))
  if ((call.moved ?? 0) <= (call.context?.isDirect ? BLOCK_BYTES : 1)) return plain
  const cut: Rule = { ...on(nth, true), short: { percent: 50 } }
  const afterCut =
    op === 'write' && !errors ? ['EIO', 'ENOSPC'].filter(canHappen).map((error) => failing(error, nth + 1)) : []
  return [
    ...plain,
    { label: 'short', rules: [cut] },
    ...afterCut.map(({ label, rules }) => ({ label: `short, then ${label}`, rules: [cut, ...rules] })),
  ]
}
