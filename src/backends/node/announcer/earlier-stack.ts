// The stack of a callback, a timer or the code after an `await` lacks the frames that started its work. This module
// keeps those frames.
import { createHook, executionAsyncResource } from 'node:async_hooks'
import type { Stack } from '../../../os/stack-frames.ts'
import { continued, currentCaller } from '../interposer/call-site.ts'
import { asOwnWork } from './own-work.ts'

/** A program may make millions of promises. Past this limit, a new one only inherits the stack of its parent. */
const MOST_STACKS = 50_000

const stacks = new WeakMap<object, Stack | undefined>()
let taken = 0

/** Returns the stack of the code that scheduled the work that is now running. */
export const earlierStack = (): Stack | undefined => stacks.get(executionAsyncResource())

export function keepEarlierStacks(): void {
  const init = (_id: number, _type: string, _trigger: number, resource: object): void =>
    void asOwnWork(() =>
      stacks.set(resource, ++taken > MOST_STACKS ? earlierStack() : continued(currentCaller().stack, earlierStack())),
    )
  createHook({ init }).enable()
}
