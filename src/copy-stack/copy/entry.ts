import { errnoError, explained } from '../../fs/errno.ts'
import type { Op, Stats } from '../../fs/file-system.ts'
import { EntryFailure } from './copy-job.ts'

export interface CopyItem {
  from: string
  to: string
  /** An earlier attempt created `to`, so a retry may replace it. */
  madeByUs?: boolean
}

export function sameInode(a: Stats | undefined, b: Stats | undefined): boolean {
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino
}

/** Returns a failure that the copy detected itself, in the form of a system error. */
export function ownFailure(code: string, op: Op, path: string, why?: string): EntryFailure {
  const error = errnoError(code, op, path)
  return new EntryFailure(op, path, why ? explained(error, why) : error)
}

export const ontoItself = (path: string): EntryFailure =>
  ownFailure('EINVAL', 'open', path, 'the destination is the source')
export const intoItself = (path: string): EntryFailure =>
  ownFailure('EINVAL', 'mkdir', path, 'the destination is inside the source')
