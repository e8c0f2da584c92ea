// Watchers and Unix sockets hand their paths to the kernel, which knows nothing of a sandbox in memory.
import { parentPath } from '../../../fs/byte-path.ts'
import { tryStat } from '../../../fs/real-path.ts'
import { ownedPath, ownerOf, withoutInterposer } from './dispatch.ts'
import { nodeInternals } from './node-internals.ts'
import type { Patches } from './patches.ts'

function refuseToWatch([target]: unknown[]): void {
  const run = ownerOf(target)
  if (run && !run.isOnDisk) throw run.refuse('watches a path', 'real')
}

function noteSocket([target]: unknown[]): void {
  const { run, path = '' } = ownedPath(target) ?? {}
  if (!run) return
  withoutInterposer(() => {
    const { layer, paths, bypass } = run
    const socket = layer.locate(paths.absolute(path), false)
    if (!socket.inside) return
    const folder = parentPath(socket.path)
    if (run.isOnDisk) bypass.noteSocket(socket.path)
    else if (layer.peek(folder) && !tryStat(paths.toAbsolute(folder)))
      throw run.refuse('listens on a Unix socket in a subfolder', 'real')
  })
}

export function watchKernelPaths(patches: Patches): void {
  const { binding, FSEvent, Pipe } = nodeInternals()
  patches.watch(FSEvent.prototype, 'start', refuseToWatch)
  patches.watch(binding.StatWatcher.prototype, 'start', refuseToWatch)
  patches.watch(Pipe.prototype, 'bind', noteSocket)
}
