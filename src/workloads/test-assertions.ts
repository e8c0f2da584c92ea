import { bareName, functionOf, userFrames } from '../os/stack-frames.ts'
import type { FunctionWorkload } from '../run/workload.ts'

/** Only tests use these, whereas any code may use `node:assert`. */
const TEST_LIBRARY = /[/\\]node_modules[/\\](chai|expect|jest-snapshot|vitest|@vitest[/\\](expect|snapshot))[/\\]/
const MOST_CAUSES = 10

/** Tells a failed assertion of the test that gave us a function from one inside the code under test. */
export class TestAssertions {
  readonly #workload: FunctionWorkload
  readonly #metFault = new Set<string>()

  constructor(workload: FunctionWorkload) {
    this.#workload = workload
  }

  /** Call it within a call that meets a fault. A named function that made it is under test, even in the test's file. */
  noteFault(): void {
    for (const frame of userFrames()) {
      if (frame.name && bareName(frame) !== this.#workload.run.name) this.#metFault.add(functionOf(frame))
    }
  }

  /** The test's own failure, if that is what was thrown or what caused it. */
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
    return this.#workload.callerFiles.includes(thrower.file) && !this.#metFault.has(functionOf(thrower))
  }
}
