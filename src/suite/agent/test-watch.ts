// This module finds out whether a failure reached the test, as a value or through one of its promises or emitters.
import { EventEmitter } from 'node:events'
import { inspect, types } from 'node:util'
import { currentCaller } from '../../backends/node/interposer/call-site.ts'
import { withoutInterposer } from '../../backends/node/interposer/dispatch.ts'
import type { InterposedRun } from '../../backends/node/interposer/interposed-run.ts'
import { Patches } from '../../backends/node/interposer/patches.ts'
import { bareName, isUserFile, projectFrameOf, type Stack, userFrames } from '../../os/stack-frames.ts'
import { testLineOf } from '../roles.ts'
import type { AsyncStacks } from './async-stacks.ts'
import { FailureSigns } from './failure-signs.ts'
import { keysToErrors, partsOf } from './held-values.ts'
import type { TestStackReader } from './stack-reader.ts'
import { TestDebugger } from './test-debugger.ts'

const MOST_PROMISES = 1000
/** An emitter's class may override these methods, and then call Node's versions. */
const ADDS_A_LISTENER = /^(on|once|addListener|pipe)$/

interface WatchOptions {
  stacks: TestStackReader
  asyncStacks: AsyncStacks
  interposed: InterposedRun
  globals: object
  isTestFile(file: string): boolean
  /** Returns whether, since the fault, the test has made a call itself or another of its lines has led to one. */
  hasMovedOn(): boolean
}

export class TestWatch {
  /** After the fault, an emitter that the test holds emitted an error. */
  hasEmitted = false
  readonly signs: FailureSigns
  readonly #options: WatchOptions
  readonly #debugger: TestDebugger
  readonly #patches = new Patches()
  readonly #held = new WeakSet<object>()
  readonly #keysToErrors = new Set<string>()
  readonly #promises = new Set<object>()
  /** A test's function was on the stack when these errors were last thrown. */
  readonly #thrownThroughTest = new WeakSet<object>()
  readonly #thrownByTest = new WeakSet<object>()
  /** Maps each error that had no listener to its emitter. */
  readonly #emitters = new WeakMap<object, object>()
  /** The key is the error's message, since a runner may pass on only a copy of the error. */
  readonly #throws = new Map<string, { hadMovedOn: boolean; isOfCode: boolean }>()
  /** Lists the injected errnos. It is undefined before the fault. */
  #injected: string[] | undefined
  /** The latest call got a fault, and its callback has not been queued yet. */
  #isFaultPending = false
  #isInFaultsCallback = false
  #errorReachedTest = false

  constructor(options: WatchOptions) {
    const { stacks, asyncStacks, interposed, globals } = options
    this.#options = options
    this.signs = new FailureSigns(this.#patches, options.hasMovedOn)
    this.#debugger = new TestDebugger(
      {
        isTestFile: (url) => isUserFile(url) && options.isTestFile(stacks.realFile(url.replace(/\?.*/, ''))),
        onTestSource: (source) => {
          for (const key of keysToErrors(source)) this.#keysToErrors.add(key)
        },
        onValues: (values) => this.#hold(values),
        onThrow: (error, testDepth) => this.#noteThrow(error, testDepth),
      },
      globals,
    )
    asyncStacks.followPromises((promise, [maker]) => maker?.role === 'test' && this.#hold([promise]))
    this.#patches.wrap(
      interposed,
      'completeLater',
      (usual) =>
        (complete: () => void, ...rest: unknown[]) =>
          usual.call(interposed, this.#followCallback(complete), ...rest),
    )
    this.#patches.watch(EventEmitter.prototype, 'on', (_, emitter) => {
      // A package that the test calls, such as pump, listens on the test's behalf.
      const adder = withoutInterposer(currentCaller).stack.find(
        (frame) => frame.role === 'test' || (frame.role && !ADDS_A_LISTENER.test(bareName(frame))),
      )
      if (adder?.role === 'test' && !adder.isWaiting) this.#held.add(emitter)
    })
    this.#patches.watch(EventEmitter.prototype, 'emit', ([event, error], emitter) => {
      if (event !== 'error') return
      if (Object(error) === error && !emitter.listenerCount?.('error')) this.#emitters.set(error, emitter)
      if (!this.#injected || !this.#held.has(emitter)) return
      this.hasEmitted = true
      this.#hold([error])
    })
  }

  noteCall(): void {
    this.#isFaultPending = false
  }

  /** Call it once the test files have been loaded, and the earlier tests have run. */
  beginTests(): void {
    this.#debugger.renew()
  }

  noteFault(code: string | undefined): void {
    this.#isFaultPending = true
    if (!this.#injected) {
      this.signs.noteFault()
      this.#debugger.renew()
      this.#debugger.stopAtExceptions()
    }
    this.#injected = [...(this.#injected ?? []), ...(code ? [code] : [])]
  }

  /**
   * Returns whether the error reached the test. `failure` is the test's first failure.
   * Its text matters, because an assertion may quote an error that the test never held in a variable.
   */
  errorReachedTest(failure: unknown): boolean {
    const { message, actual } = Object(failure)
    const texts = [message, actual].filter((text) => typeof text === 'string')
    const isQuoted = [...this.#throws].some(
      ([thrown, { hadMovedOn, isOfCode }]) =>
        isOfCode && !hadMovedOn && texts.some((text) => text !== thrown && text.includes(thrown)),
    )
    const isInPromise = [...this.#promises].some((promise) =>
      this.#namesInjected(inspect(promise, { customInspect: false, depth: 1 })),
    )
    return this.#errorReachedTest || isQuoted || isInPromise
  }

  /** Returns whether the test was responsible for catching this uncaught error. */
  belongsToTest(error: unknown, promise: unknown): boolean {
    if (this.#thrownByTest.has(Object(error))) return true
    if (promise) return this.#held.has(promise as object)
    return this.#thrownThroughTest.has(Object(error)) || this.#held.has(Object(this.#emitters.get(Object(error))))
  }

  /**
   * Returns what `hasMovedOn` was when an error with this message was first thrown, or undefined if none was thrown.
   */
  hadMovedOn(message: string): boolean | undefined {
    return this.#throws.get(message)?.hadMovedOn
  }

  close(): void {
    this.#debugger.close()
    this.#patches.undo()
  }

  #namesInjected(text: string): boolean {
    return this.#injected?.some((code) => text.includes(`${code}: `)) ?? false
  }

  #stackOf(error: Error): Stack {
    return this.#options.stacks.trim(userFrames(String(error.stack)))
  }

  /**
   * The error of an asynchronous call has no frame of its caller, so it is attributed to the code under test.
   * An error from the test's own call is ruled out elsewhere, because that call makes `hasMovedOn` true.
   */
  #isOfCode(error: Error): boolean {
    const role = projectFrameOf(this.#stackOf(error))?.role
    return role ? role === 'source' : 'syscall' in error
  }

  /**
   * A test may start more work before the faulted call completes.
   * An error that is created in that call's callback still results from the fault.
   */
  #answersFault(error: Error): boolean {
    return !this.#options.hasMovedOn() || (this.#isInFaultsCallback && !testLineOf(this.#stackOf(error)))
  }

  #followCallback(complete: () => void): () => void {
    const isFaulted = this.#isFaultPending
    this.#isFaultPending = false
    return () => {
      this.#isInFaultsCallback = isFaulted
      try {
        complete()
      } finally {
        this.#isInFaultsCallback = false
      }
    }
  }

  #hold(values: readonly unknown[]): void {
    for (const part of partsOf(values, this.#keysToErrors)) {
      if (typeof part === 'string') this.#errorReachedTest ||= this.#namesInjected(part)
      if (typeof part === 'function') this.signs.readSpy(part)
      if (Object(part) !== part || this.#held.has(part as object)) continue
      this.#held.add(part as object)
      if (types.isPromise(part) && this.#promises.size < MOST_PROMISES) this.#promises.add(part)
      if (this.#injected && types.isNativeError(part))
        this.#errorReachedTest ||= this.#isOfCode(part) && this.#answersFault(part)
    }
  }

  #noteThrow(error: unknown, testDepth: number): void {
    if (Object(error) !== error) return
    this.#thrownThroughTest[testDepth >= 0 ? 'add' : 'delete'](error as object)
    if (testDepth === 0) this.#thrownByTest.add(error as object)
    if (types.isNativeError(error) && error.message && !this.#throws.has(error.message))
      this.#throws.set(error.message, { hadMovedOn: this.#options.hasMovedOn(), isOfCode: this.#isOfCode(error) })
  }
}
