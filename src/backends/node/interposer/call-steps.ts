import { Postponed } from '../../../faults/postponed.ts'
import type { FileSystem } from '../../../fs/file-system.ts'
import { forEachOp, invoke } from '../../../fs/for-each-op.ts'

type Returned = { value: unknown } | { thrown: unknown }

/**
 * The steps that one asynchronous call of Node's has taken. Its work is a plain function that may make many system
 * calls, and cannot wait in the middle. So a delayed step ends it, and after the delay it is done again from the top,
 * with the earlier steps answered from here.
 */
export class CallSteps {
  readonly #outcomes: Returned[] = []
  #next = 0
  #waiting: Postponed | undefined

  /** Does a step the first time, and gives the same outcome each time after. `keep` makes its value fit for that. */
  take<Value>(step: () => unknown, keep: (value: unknown) => Value = (value) => value as Value): Value {
    // Clean-up code on the way out must not act.
    if (this.#waiting) throw this.#waiting
    const outcome = this.#outcomes[this.#next++] ?? this.#record(step, keep)
    if ('thrown' in outcome) throw outcome.thrown
    return outcome.value as Value
  }

  /** Does the delayed step, and makes ready for the work to be done again. */
  resume(): void {
    const waiting = this.#waiting
    this.#waiting = undefined
    this.#next = 0
    if (waiting) this.#record(waiting.resume, (value) => value)
  }

  #record(step: () => unknown, keep: (value: unknown) => unknown): Returned {
    let outcome: Returned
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

/** Makes each call a step, whenever `current` gives steps to take. */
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
