import path from 'node:path'
import { type Frame, userFrames } from '../../../os/stack-frames.ts'
import { activeRuns, isOwnWork, ownerOf } from './dispatch.ts'
import { nodeInternals } from './node-internals.ts'
import type { Patches } from './patches.ts'

function refuseToWatch([target]: unknown[]): void {
  const run = ownerOf(target)
  if (run && !run.isOnDisk) throw run.refuse('watches a path', 'real')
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

/** Refuses or notes the ways to a file that do not lead through the binding's functions. */
export function watchUnsupportedApis(patches: Patches): void {
  const { binding, spawnSyncBinding, FSEvent } = nodeInternals()
  patches.watch(FSEvent.prototype, 'start', refuseToWatch)
  patches.watch(binding.StatWatcher.prototype, 'start', refuseToWatch)
  patches.watch(process, 'dlopen', () => noteUncovered('a native addon'))
  patches.watch(spawnSyncBinding, 'spawn', () => noteUncovered('a child process'))
  patches.subscribe('child_process', () => noteUncovered('a child process'))
  patches.subscribe('worker_threads', () => noteUncovered('a worker'))
}
