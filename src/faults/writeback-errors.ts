/** Holds the details of a sync or close that decide which calls report a failed writeback. */
export interface Flush {
  /** The call reports earlier failures of this file, or of the disk if it is a `syncfs`. A close reports none. */
  reportsOn?: object
  /** Identifies the call's open file. Open files are numbered in the order in which they were opened. */
  opening: number
  /** This many files had been opened by the time of the call. */
  openings: number
  /** Lists the files that lose bytes if the call fails. If there are any, it lists the disk too. */
  atRisk: object[]
}

// These errors mean that the call was interrupted, was refused or is still in progress, so no bytes were dropped.
const HARMLESS = {
  close: new Set(['EINTR', 'EINPROGRESS', 'EBADF']),
  sync: new Set(['EINTR', 'EBADF', 'EINVAL', 'ENOSYS', 'ENOTSUP', 'EOPNOTSUPP']),
}

export function losesBytes(op: 'close' | 'sync', error: string | undefined): error is string {
  return error !== undefined && !HARMLESS[op].has(error)
}

/**
 * Tracks which open files have yet to report a failed writeback. Linux reports a failure once through each open file
 * that existed at the time, at its next sync. Duplicated descriptors count as one open file.
 */
export class WritebackErrors<Failure> {
  readonly #latest = new WeakMap<object, { failure: Failure; openings: number; reportedTo: Set<number> }>()

  unreported({ reportsOn, opening }: Flush): Failure | undefined {
    const latest = reportsOn && this.#latest.get(reportsOn)
    return latest && opening <= latest.openings && !latest.reportedTo.has(opening) ? latest.failure : undefined
  }

  /** Records a call that reached the disk, along with its own failure if it had one. */
  ended({ reportsOn, opening, openings, atRisk }: Flush, failure?: Failure): void {
    if (failure !== undefined)
      for (const each of atRisk) this.#latest.set(each, { failure, openings, reportedTo: new Set() })
    if (reportsOn) this.#latest.get(reportsOn)?.reportedTo.add(opening)
  }
}
