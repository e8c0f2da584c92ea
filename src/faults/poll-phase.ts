import { AsyncResource } from 'node:async_hooks'
import { MessageChannel } from 'node:worker_threads'
import { realTimers } from '../os/real-timers.ts'

// Taken now, because the code under test may install fake timers.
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
 * Calls `complete` in the phase of the event loop in which file calls complete, where a message arrives too. Unlike a
 * thread pool it keeps their order. A port drains its queue at once, so a message is sent only from an immediate:
 * otherwise a chain of calls would keep timers and immediates waiting.
 */
export function inPollPhase(complete: () => void): void {
  realTimers.setImmediate(post, new AsyncResource('iofault'), complete)
}
