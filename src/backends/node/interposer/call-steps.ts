import { Postponed } from '../../../faults/postponed.ts'
import type { FileSystem } from '../../../fs/file-system.ts'
import { forEachOp, invoke } from '../../../fs/for-each-op.ts'

type StepOutcome = { value: unknown } | { thrown: unknown }

/**
 * Records the steps that one asynchronous Node call has taken. The call's work is a synchronous function that may make
 * many system calls, and cannot wait in the middle. A delayed step therefore aborts the work. After the delay the work
 * runs again from the start, and its earlier steps return their recorded results.
 */
export class CallSteps {
  readonly #outcomes: StepOutcome[] = []
  #next = 0
  #waiting: Postponed | undefined

  /** Runs a step the first time, and replays its outcome after that. `keep` converts the value to a form to store. */
  take<Value>(step: () => unknown, keep: (value: unknown) => Value = (value) => value as Value): Value {
    // Clean-up code must have no effect while a delayed step unwinds the stack.
    if (this.#waiting) throw this.#waiting
    const outcome = this.#outcomes[this.#next++] ?? this.#record(step, keep)
    if ('thrown' in outcome) throw outcome.thrown
    return outcome.value as Value
  }

  /** Runs the delayed step, and rewinds so that the work can run again. */
  resume(): void {
    const waiting = this.#waiting
    this.#waiting = undefined
    this.#next = 0
    if (waiting) this.#record(waiting.resume, (value) => value)
  }

  #record(step: () => unknown, keep: (value: unknown) => unknown): StepOutcome {
    let outcome: StepOutcome
    try {
      outcome = { value: keep(step()) }
    } catch (thrown) {
      if (thrown instanceof Postponed) {
        this.#waiting = new Postponed(thrown.delayMs, () => keep(thrown.resume()))
        throw this.#waiting
      }
      outcome = { thrown }
    }
    this.#outcomes.push(outcome)
    return outcome
  }
}

/** Wraps a file system so that each call is a recorded step whenever `current` returns a `CallSteps`. */
export function inSteps(fs: FileSystem, current: () => CallSteps | undefined): FileSystem {
  return {
    ...forEachOp<FileSystem>((op) => (...args) => {
      const steps = current()
      return steps ? steps.take(() => invoke(fs, op, args)) : invoke(fs, op, args)
    }),
    read(fd, into, position) {
      const steps = current()
      if (!steps) return fs.read(fd, into, position)
      const bytes = steps.take(
        () => fs.read(fd, into, position),
        (count) => Buffer.from(into.subarray(0, count as number)),
      )
      into.set(bytes)
      return bytes.length
    },
  }
}
