import diagnostics from 'node:diagnostics_channel'
import path from 'node:path'
import { type Frame, userFrames } from '../../../os/stack-frames.ts'
import { activeRuns, isOwnWork, ownerOf } from './dispatch.ts'
import { nodeInternals, type Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'

const refusingToWatch = (native: Untyped) =>
  function (this: unknown, ...args: unknown[]) {
    const run = ownerOf(args[0])
    if (run && !run.isOnDisk) throw run.refuse('watches a path', 'real')
    return Reflect.apply(native, this, args)
  }

const isIn = (name: string, { file }: Frame): boolean =>
  file.includes(`${path.sep}node_modules${path.sep}${name}${path.sep}`)

/** tsx, which loads TypeScript for us, has esbuild compile it in a worker or a child. */
function isCompiling(): boolean {
  const frames = userFrames()
  const caller = frames.findIndex((frame) => !isIn('esbuild', frame))
  return caller > 0 && isIn('tsx', frames[caller] as Frame)
}

function noteUncovered(who: string): void {
  if (activeRuns.size === 0 || isOwnWork() || isCompiling()) return
  for (const run of activeRuns) run.bypass.uncovered.add(who)
}

const notingUncovered = (who: string) => (native: Untyped) =>
  function (this: unknown, ...args: unknown[]) {
    noteUncovered(who)
    return Reflect.apply(native, this, args)
  }

/** Refuses or notes the ways to a file that do not lead through the binding's functions. Gives a function that ends the watch. */
export function watchUnsupportedApis(patches: Patches): () => void {
  const { binding, spawnSyncBinding, FSEvent } = nodeInternals()
  patches.wrap(FSEvent.prototype, 'start', refusingToWatch)
  patches.wrap(binding.StatWatcher.prototype, 'start', refusingToWatch)
  patches.wrap(process, 'dlopen', notingUncovered('a native addon'))
  patches.wrap(spawnSyncBinding, 'spawn', notingUncovered('a child process'))
  const listeners = Object.entries({
    child_process: () => noteUncovered('a child process'),
    worker_threads: () => noteUncovered('a worker'),
  })
  for (const [channel, listener] of listeners) diagnostics.subscribe(channel, listener)
  return () => {
    for (const [channel, listener] of listeners) diagnostics.unsubscribe(channel, listener)
  }
}
