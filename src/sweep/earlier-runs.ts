// A sweep repeats its trials when it learns new noise, and shrinking often arrives at faults that were already tried.
// Both reuse the earlier run instead of making a new one.
import type { Step, StepResult } from '../judge/trial.ts'

/**
 * The total size of the kept runs is counted in calls.
 * One call takes about as much memory as `BYTES_OF_A_CALL` bytes of a file.
 */
const MOST_CALLS = 200_000
const BYTES_OF_A_CALL = 150

const keyOf = ({ disturbance }: Step): string => JSON.stringify(disturbance?.faults)

/** Returns Infinity if the bytes of a file were not kept. A later comparison may need them, so the run is useless. */
function sizeOf({ run: { trace, changes, stdout = '', stderr = '' } }: StepResult): number {
  let bytes = stdout.length + stderr.length
  for (const entry of changes?.values() ?? [])
    bytes += BYTES_OF_A_CALL + (entry?.type === 'file' ? (entry.bytes?.length ?? Infinity) : 0)
  return trace.length + bytes / BYTES_OF_A_CALL
}

/** Caches runs from the starting tree by their faults, until it is full. */
export class EarlierRuns {
  readonly #results = new Map<string, StepResult>()
  #room = MOST_CALLS

  get(step: Step): StepResult | undefined {
    const result = this.#results.get(keyOf(step))
    return result && { ...result, step }
  }

  add(result: StepResult): void {
    // A run in a shared process is never kept, since an earlier run may turn out to have corrupted that process.
    const size = result.run.wasWarm ? Infinity : sizeOf(result)
    if (size > this.#room) return
    this.#room -= size
    this.#results.set(keyOf(result.step), result)
  }
}
