// A callback, a timer or the code after an `await` has no frames of what began its work. This keeps those.
import { createHook, executionAsyncResource } from 'node:async_hooks'
import type { Stack } from '../../../os/stack-frames.ts'
import { continued, currentCaller } from '../interposer/call-site.ts'
import { asOwnWork } from './own-work.ts'

/** A program may make millions of promises. Past this many, each has the stack of the one before it. */
const MOST_STACKS = 50_000

const stacks = new WeakMap<object, Stack | undefined>()
let taken = 0

/** The stack of the code that asked for what is now running. */
export const earlierStack = (): Stack | undefined => stacks.get(executionAsyncResource())

export function keepEarlierStacks(): void {
  const init = (_id: number, _type: string, _trigger: number, resource: object): void =>
    void asOwnWork(() =>
      stacks.set(resource, ++taken > MOST_STACKS ? earlierStack() : continued(currentCaller().stack, earlierStack())),
    )
  createHook({ init }).enable()
}
