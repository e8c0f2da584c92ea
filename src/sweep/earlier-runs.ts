// A sweep that has learned of new noise goes over its faults again, and shrinking arrives at faults that have been tried.
// Neither needs a second run of the same faults.
import type { Step, StepResult } from '../judge/trial.ts'

/** What the kept runs may hold in all, counted in calls. A call takes about as much memory as this many bytes of a file. */
const MOST_CALLS = 200_000
const BYTES_OF_A_CALL = 150

const keyOf = ({ disturbance }: Step): string => JSON.stringify(disturbance?.faults)

/** A file whose bytes were not kept may need them in a later comparison, so its run is of no use. */
function sizeOf({ run: { trace, changes, stdout = '', stderr = '' } }: StepResult): number {
  let bytes = stdout.length + stderr.length
  for (const entry of changes?.values() ?? [])
    bytes += BYTES_OF_A_CALL + (entry?.type === 'file' ? (entry.bytes?.length ?? Infinity) : 0)
  return trace.length + bytes / BYTES_OF_A_CALL
}

/** Runs from the starting tree, by their faults, for as long as there is room. */
export class EarlierRuns {
  readonly #results = new Map<string, StepResult>()
  #room = MOST_CALLS

  get(step: Step): StepResult | undefined {
    const result = this.#results.get(keyOf(step))
    return result && { ...result, step }
  }

  add(result: StepResult): void {
    // A process that is shared may turn out to have been spoiled.
    const size = result.run.wasWarm ? Infinity : sizeOf(result)
    if (size > this.#room) return
    this.#room -= size
    this.#results.set(keyOf(result.step), result)
  }
}
