import type { TraceRecord } from '../faults/trace.ts'

/** A run, and the `seq` of each of its calls with an op on the file in question. */
export interface CallsOnFile {
  trace: readonly TraceRecord[]
  seqsOf(op: 'open' | 'write'): readonly number[]
}

/**
 * The `open` of another run that stands for the one at `seq`. A tracer also sees the module loader and child processes
 * read a file, so their counts of opens differ. It is therefore known by the write that follows it.
 */
export function sameOpen(seq: number, own: CallsOnFile, other: CallsOnFile): TraceRecord | undefined {
  const write = other.seqsOf('write')[own.seqsOf('write').findIndex((each) => each > seq)]
  const opens = other.seqsOf('open')
  const same = write === undefined ? opens[own.seqsOf('open').indexOf(seq)] : opens.findLast((each) => each < write)
  return other.trace.find((call) => call.seq === same)
}
