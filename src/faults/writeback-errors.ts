/** A sync or close, as far as it bears on who is told of a failed writeback. */
export interface Flush {
  /** The file whose earlier failures it reports, or for `syncfs` the disk. A close reports none. */
  reportsOn?: object
  /** Its open file, by its place among all that were opened. */
  opening: number
  /** How many had been opened by then. */
  openings: number
  /** The files that lose bytes if it fails, and then the disk too. */
  atRisk: object[]
}

// With these, the call was interrupted, refused or carries on, so nothing was dropped.
const HARMLESS = {
  close: new Set(['EINTR', 'EINPROGRESS', 'EBADF']),
  sync: new Set(['EINTR', 'EBADF', 'EINVAL', 'ENOSYS', 'ENOTSUP', 'EOPNOTSUPP']),
}

export function losesBytes(op: 'close' | 'sync', error: string | undefined): error is string {
  return error !== undefined && !HARMLESS[op].has(error)
}

/** Linux reports a failed writeback once to each open file that was open then, at its next sync. Duplicates are one. */
export class WritebackErrors<Failure> {
  readonly #latest = new WeakMap<object, { failure: Failure; openings: number; told: Set<number> }>()

  untold({ reportsOn, opening }: Flush): Failure | undefined {
    const latest = reportsOn && this.#latest.get(reportsOn)
    return latest && opening <= latest.openings && !latest.told.has(opening) ? latest.failure : undefined
  }

  /** Takes a call that went as far as the disk, and its own failure if it had one. */
  ended({ reportsOn, opening, openings, atRisk }: Flush, failure?: Failure): void {
    if (failure !== undefined) for (const each of atRisk) this.#latest.set(each, { failure, openings, told: new Set() })
    if (reportsOn) this.#latest.get(reportsOn)?.told.add(opening)
  }
}
