// A callback's own stack does not show who started the work. In a test process, that decides whether a call belongs to
// the code under test, the test or the runner. The stack is therefore carried across each timer, tick and request.
import { type AsyncHook, createHook, executionAsyncResource } from 'node:async_hooks'
import { continued, currentCaller } from '../../backends/node/interposer/call-site.ts'
import { isOwnWork, withoutInterposer } from '../../backends/node/interposer/dispatch.ts'
import { InterposedRun } from '../../backends/node/interposer/interposed-run.ts'
import { realTimers } from '../../os/real-timers.ts'
import type { Stack } from '../../os/stack-frames.ts'

/** These resource types get no stack here. The interposer already carries the stack across file calls. */
const WITHOUT_STACK = /^(PROMISE|FSREQ.*|iofault|Test)$/
/** Capturing a stack costs tens of microseconds. After this many in one test, only the inherited stack is passed on. */
const MOST_STACKS = 50_000

export class AsyncStacks {
  /** Tests and the code under test have set these timers, which may still fire. */
  readonly timers = new Map<NodeJS.Timeout, Stack>()
  /** Maps each promise to the stack that created it, once `followPromises` has been called. */
  readonly promises = new WeakMap<object, Stack>()
  readonly #stacks = new WeakMap<object, Stack | undefined>()
  readonly #hook: AsyncHook
  #onPromise: ((promise: object, stack: Stack) => void) | undefined
  #taken = 0

  constructor() {
    this.#hook = createHook({
      init: (_id, type, _trigger, resource) => this.#made(type, resource),
      before: () => {
        const resource = executionAsyncResource()
        if (this.#stacks.has(resource)) InterposedRun.earlierStack = this.#stacks.get(resource)
      },
    }).enable()
  }

  followPromises(onPromise: (promise: object, stack: Stack) => void): void {
    this.#onPromise = onPromise
  }

  beginTest(): void {
    this.#taken = 0
    for (const timer of this.timers.keys()) if (Reflect.get(timer, '_destroyed')) this.timers.delete(timer)
  }

  /** A timer that is not cleared would fire during a later run. */
  stop({ clearsTimers }: { clearsTimers: boolean }): void {
    this.#hook.disable()
    for (const timer of clearsTimers ? this.timers.keys() : []) realTimers.clearTimeout(timer)
  }

  #made(type: string, resource: object): void {
    const onPromise = type === 'PROMISE' ? this.#onPromise : undefined
    if (isOwnWork() || (WITHOUT_STACK.test(type) && !onPromise)) return
    const caller = ++this.#taken > MOST_STACKS ? undefined : withoutInterposer(currentCaller)
    if (onPromise) {
      if (!caller?.stack.length) return
      this.promises.set(resource, caller.stack)
      onPromise(resource, caller.stack)
      return
    }
    const stack = caller?.isTool ? undefined : continued(caller?.stack ?? [], InterposedRun.earlierStack)
    this.#stacks.set(resource, stack)
    if (type === 'Timeout' && stack?.length) this.timers.set(resource as NodeJS.Timeout, stack)
  }
}
