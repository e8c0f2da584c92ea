// Code can report a failure without an error: by a message to one of the test's spies, or by an HTTP status.
import { stripVTControlCharacters } from 'node:util'
import type { Patches } from '../../backends/node/interposer/patches.ts'
import type { Observed } from '../protocol.ts'
import { callsOf, partsOf } from './held-values.ts'

/** These words do not count inside a file name, or as a JSON string. */
const FAILURE = /(?<![\w"/.-])(error|fail(ed|ure)?|cannot|can't|could(n't| not)|unable to|not found)(?![\w"/-]|\.\w)/i

export class FailureSigns {
  sign: Observed['sign']
  /** Maps each spy to the number of calls that it had received before the fault. */
  readonly #spies = new Map<object, number>()
  #hasFault = false

  constructor(patches: Patches, hasMovedOn: () => boolean) {
    // Only the first response can answer the faulted call. A later response may be about the data that was lost.
    let responses = 0
    patches.watch(process.getBuiltinModule('node:http').ServerResponse.prototype, 'writeHead', ([status]) => {
      if (this.#hasFault && responses++ === 0 && status >= 400 && !hasMovedOn())
        this.sign = status >= 500 ? 'server error' : 'client error'
    })
  }

  noteFault(): void {
    this.#hasFault = true
    for (const spy of this.#spies.keys()) this.#spies.set(spy, callsOf(spy).length)
  }

  /** Checks a function that the test holds, which may be a spy, for failure messages that it got after the fault. */
  readSpy(spy: object): void {
    const earlier = this.#spies.get(spy) ?? 0
    this.#spies.set(spy, earlier)
    const given = this.#hasFault ? [...partsOf(callsOf(spy).slice(earlier))] : []
    if (given.some((part) => typeof part === 'string' && FAILURE.test(stripVTControlCharacters(part))))
      this.sign ??= 'spy'
  }
}
