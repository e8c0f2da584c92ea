import type { TraceRecord } from '../faults/trace.ts'

/** Holds a run's trace, and gives the `seq` of each call with a given op on one file. */
export interface CallsOnFile {
  trace: readonly TraceRecord[]
  seqsOf(op: 'open' | 'write'): readonly number[]
}

/**
 * Finds the `open` in another run that corresponds to the `open` at `seq`. The two runs may count opens differently,
 * because a tracer also sees the module loader and child processes read the file. The `open` is therefore identified by
 * the write that follows it.
 */
export function sameOpen(seq: number, own: CallsOnFile, other: CallsOnFile): TraceRecord | undefined {
  const write = other.seqsOf('write')[own.seqsOf('write').findIndex((each) => each > seq)]
  const opens = other.seqsOf('open')
  const same = write === undefined ? opens[own.seqsOf('open').indexOf(seq)] : opens.findLast((each) => each < write)
  return other.trace.find((call) => call.seq === same)
}
