import { AsyncResource } from 'node:async_hooks'
import { MessageChannel } from 'node:worker_threads'
import { realTimers } from '../os/real-timers.ts'

// The function is saved now, because the code under test may install fake timers.
const { nextTick } = process

const waiting: { resource: AsyncResource; complete: () => void }[] = []
let channel: MessageChannel | undefined

function completeNext(): void {
  const next = waiting.shift()
  if (waiting.length === 0) channel?.port2.unref()
  // A port would catch what its listener throws, and throw it again outside the caller's asynchronous context.
  next?.resource.runInAsyncScope(nextTick, process, next.complete)
}

function post(resource: AsyncResource, complete: () => void): void {
  if (!channel) {
    channel = new MessageChannel()
    channel.port2.on('message', completeNext)
  }
  if (waiting.push({ resource, complete }) === 1) channel.port2.ref()
  channel.port1.postMessage(undefined)
}

/**
 * Calls `complete` in the event loop's poll phase, where real file calls complete. It uses a message port, because
 * messages arrive in that phase too and, unlike thread pool jobs, keep their order. A port drains its whole queue at
 * once, so each message is sent from an immediate. Otherwise a chain of calls would starve timers and immediates.
 */
export function inPollPhase(complete: () => void): void {
  realTimers.setImmediate(post, new AsyncResource('iofault'), complete)
}
