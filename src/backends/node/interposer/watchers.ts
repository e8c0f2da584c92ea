import { ownerOf } from './dispatch.ts'
import { nodeInternals } from './node-internals.ts'
import type { Patches } from './patches.ts'

function refuseToWatch([target]: unknown[]): void {
  const run = ownerOf(target)
  if (run && !run.isOnDisk) throw run.refuse('watches a path', 'real')
}

/** The kernel cannot watch a file that is in memory. */
export function refuseWatchers(patches: Patches): void {
  const { binding, FSEvent } = nodeInternals()
  patches.watch(FSEvent.prototype, 'start', refuseToWatch)
  patches.watch(binding.StatWatcher.prototype, 'start', refuseToWatch)
}
