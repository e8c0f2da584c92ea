// A run can leave listeners, timers and handles that do not keep the event loop alive, but would act in a later run.

import { realTimers } from '../../../os/real-timers.ts'
import { nodeInternals } from '../interposer/node-internals.ts'
import { Patches } from '../interposer/patches.ts'
import type { LoaderInternals } from './loader-internals.ts'

type Listener = (...args: unknown[]) => void

/** Returns a function that restores the emitter's current listeners. */
export function saveListeners(emitter: NodeJS.EventEmitter): () => void {
  const listenersOf = (event: string | symbol): Listener[] => emitter.rawListeners(event) as Listener[]
  const saved = new Map(emitter.eventNames().map((event) => [event, listenersOf(event)]))
  return () => {
    for (const event of new Set([...emitter.eventNames(), ...saved.keys()])) {
      const [before, now] = [saved.get(event) ?? [], listenersOf(event)]
      for (const listener of now) if (!before.includes(listener)) emitter.off(event, listener)
      for (const listener of before) if (!now.includes(listener)) emitter.on(event, listener)
    }
  }
}

/** Returns every pending timer of this process. */
export function timersOf({ timerListMap }: LoaderInternals): NodeJS.Timeout[] {
  const timers: NodeJS.Timeout[] = []
  for (const list of Object.values(timerListMap)) {
    for (let timer = list._idleNext; timer && timer !== list; timer = timer._idleNext) timers.push(timer)
  }
  return timers
}

export function clearTimers(internals: LoaderInternals): void {
  for (const timer of timersOf(internals)) realTimers.clearTimeout(timer)
}

/** Returns a live set of the open servers, sockets, watchers and children on which `unref` is called from now on. */
export function watchUnreferencedHandles(): ReadonlySet<object> {
  const handles = new Set<object>()
  const patches = new Patches()
  // All of libuv's handles inherit from this prototype.
  const prototype = Object.getPrototypeOf(nodeInternals().FSEvent.prototype)
  // `hasRef` is false for a closed handle, which must not be counted.
  patches.watch(prototype, 'unref', (_, handle) => handle.hasRef() && handles.add(handle))
  patches.watch(prototype, 'close', (_, handle) => handles.delete(handle))
  return handles
}
