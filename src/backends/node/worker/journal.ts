// A worker writes a journal during each run, in case it spins or dies and never reports. The journal is a file, not a
// message, because it is rarely needed, and waking the harness costs more than a small run does.
import fs from 'node:fs'
import type { TraceRecord } from '../../../faults/trace.ts'

const MOST_FAULTED_CALLS = 1000

/** Each run overwrites the journal from the start, so a line counts only if it has the current run's number. */
interface JournalLine {
  run: number
  /** The workload's own code must end by this time. The deadline is null once that code has ended. */
  deadline?: number | null
  faulted?: TraceRecord
}

// The functions are saved now, because the code under test may replace them.
const { writeSync } = fs
const { bigint } = process.hrtime

/** Returns milliseconds on a clock that all processes share. */
const now = (): number => Number(bigint() / 1_000_000n)

/** Writes the journal of one run. */
export class JournalWriter {
  readonly #fd: number
  readonly #run: number
  readonly #onFailure: (error: unknown) => never
  #position = 0
  #faults = 0
  readonly #rules = new Set<number | undefined>()

  /** `onFailure` takes the error of a write, which must not be thrown into the workload. */
  constructor(fd: number, run: number, onFailure: (error: unknown) => never) {
    this.#fd = fd
    this.#run = run
    this.#onFailure = onFailure
  }

  /** Null removes the deadline, because setting up and reading a large tree can take any amount of time. */
  setDeadline(ms: number | null): void {
    this.#write({ deadline: ms === null ? null : now() + ms })
  }

  addFault(faulted: TraceRecord): void {
    if (this.#faults++ < MOST_FAULTED_CALLS || !this.#rules.has(faulted.rule)) this.#write({ faulted })
    this.#rules.add(faulted.rule)
  }

  #write(entry: Omit<JournalLine, 'run'>): void {
    const line = Buffer.from(`${JSON.stringify({ run: this.#run, ...entry })}\n`)
    try {
      for (let at = 0; at < line.length; ) at += writeSync(this.#fd, line, at, line.length - at, this.#position + at)
    } catch (error) {
      this.#onFailure(error)
    }
    this.#position += line.length
  }
}

/** Reads what a worker has journaled for the run with this number. */
export function readJournal(file: string, run: number): { faultedCalls: TraceRecord[]; overdueMs: number } {
  const text = fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : ''
  const lines = text.split('\n').slice(0, -1)
  const stale = lines.findIndex((line) => !line.startsWith(`{"run":${run},`))
  const entries = lines.slice(0, stale < 0 ? undefined : stale).flatMap((line): JournalLine[] => {
    try {
      return [JSON.parse(line)]
    } catch {
      // The worker is still writing this line.
      return []
    }
  })
  const deadline = entries.findLast((entry) => entry.deadline !== undefined)?.deadline ?? Infinity
  return { faultedCalls: entries.flatMap(({ faulted }) => faulted ?? []), overdueMs: now() - deadline }
}
