import { bareName, functionOf, userFrames } from '../os/stack-frames.ts'
import type { FunctionWorkload } from '../run/workload.ts'

/** Only tests use these libraries, whereas any code may use `node:assert`. */
const TEST_LIBRARY = /[/\\]node_modules[/\\](chai|expect|jest-snapshot|vitest|@vitest[/\\](expect|snapshot))[/\\]/
const MOST_CAUSES = 10

/** Distinguishes a failed assertion of the calling test from a failed assertion inside the code under test. */
export class TestAssertions {
  readonly #workload: FunctionWorkload
  readonly #faultedFunctions = new Set<string>()

  constructor(workload: FunctionWorkload) {
    this.#workload = workload
  }

  /**
   * Call this during a call that gets a fault. Each named function on the stack, except the workload's own, then counts
   * as code under test, even if it is in the test's file.
   */
  noteFault(): void {
    for (const frame of userFrames()) {
      if (frame.name && bareName(frame) !== this.#workload.run.name) this.#faultedFunctions.add(functionOf(frame))
    }
  }

  /** Returns the test's own failed assertion, if that is `thrown` or one of its causes. */
  findIn(thrown: unknown): object | undefined {
    let error = thrown
    for (let depth = 0; depth < MOST_CAUSES && typeof error === 'object' && error !== null; depth++) {
      if (this.#isOwn(error)) return error
      error = Reflect.get(error, 'cause')
    }
    return undefined
  }

  #isOwn(error: { name?: unknown; stack?: unknown; operator?: unknown }): boolean {
    const [thrower] = userFrames(String(error.stack))
    if ('matcherResult' in error || 'showDiff' in error || error.constructor?.name === 'JestAssertionError') return true
    if (thrower && TEST_LIBRARY.test(thrower.file)) return true
    if (error.name !== 'AssertionError') return false
    if (!thrower || /^(throws|rejects|doesNot(Throw|Reject))$/.test(String(error.operator))) return true
    return this.#workload.callerFiles.includes(thrower.file) && !this.#faultedFunctions.has(functionOf(thrower))
  }
}
