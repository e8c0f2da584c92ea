import { globMatcher } from '../faults/glob.ts'
import { namesOf } from '../faults/ledger.ts'
import type { TraceRecord } from '../faults/trace.ts'
import type { Op } from '../fs/file-system.ts'
import type { NamePatterns } from '../noise/name-patterns.ts'

/**
 * An address lets a rule find the same call in another run.
 * It depends neither on the order of calls on other files nor on the name of a temporary file.
 */
export interface Address {
  op: Op
  glob: string
  /** `nth` counts from 1, among the calls that match the op and glob. */
  nth: number
}

/** Computes the address of any call in a trace. */
export class CallIndex {
  readonly names: NamePatterns
  readonly #globs = new Map<string, string>()
  /** Maps each op and file name to the `seq` of its calls. */
  readonly #calls = new Map<Op, Map<string, number[]>>()
  readonly #matching = new Map<string, number[]>()

  constructor(trace: readonly TraceRecord[], names: NamePatterns) {
    this.names = names
    for (const record of trace) {
      if (record.stale) continue
      const byName = this.#calls.get(record.op) ?? new Map<string, number[]>()
      this.#calls.set(record.op, byName)
      for (const name of new Set(namesOf(record))) {
        const seqs = byName.get(name) ?? []
        byName.set(name, seqs)
        seqs.push(record.seq)
      }
    }
  }

  globOf(record: TraceRecord): string {
    const names = namesOf(record).filter((name) => !name.startsWith('/'))
    const name =
      record.dest === undefined ? record.path : (names.find((its) => !this.names.varies(its)) ?? names[0] ?? '.')
    const glob = this.#globs.get(name) ?? this.names.globOf(name)
    this.#globs.set(name, glob)
    return glob
  }

  addressOf(record: TraceRecord): Address {
    const glob = this.globOf(record)
    const seqs = this.seqsOf(record.op, glob)
    let [low, high] = [0, seqs.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((seqs[middle] as number) < record.seq) low = middle + 1
      else high = middle
    }
    return { op: record.op, glob, nth: low + 1 }
  }

  /** Returns the `seq` of each call that a rule with this op and glob would count. */
  seqsOf(op: Op, glob: string): number[] {
    const byName = this.#calls.get(op) ?? new Map<string, number[]>()
    if (!/[*\\]/.test(glob)) return byName.get(glob) ?? []
    let seqs = this.#matching.get(`${op} ${glob}`)
    if (!seqs) {
      const matches = globMatcher([glob])
      seqs = [...new Set([...byName].flatMap(([name, its]) => (matches(name) ? its : [])))].sort((a, b) => a - b)
      this.#matching.set(`${op} ${glob}`, seqs)
    }
    return seqs
  }
}
