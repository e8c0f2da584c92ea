import { statfsSync } from 'node:fs'
import { errnoError } from '../../../fs/errno.ts'
import { toSystemPath } from '../../../fs/system-paths.ts'
import type { BindingCall } from './dispatch.ts'
import { nodeInternals } from './node-internals.ts'

/** Newer versions of Node put `frsize` before the counts of blocks. */
const hasFragmentSize = (dir: string): boolean => 'frsize' in statfsSync(dir)

/**
 * `statfs` is not an op, so it is never faulted. It describes the disk beneath the sandbox, but takes its block counts
 * from `limits.space` if that is set.
 */
export const STATFS: BindingCall = {
  carryOut(run, path: string, bigint: boolean) {
    const { layer, dir, paths } = run
    const own = paths.descriptorBehind(path)
    const absolute = own ? dir : paths.absolute(path)
    if (absolute === '') throw errnoError('ENOENT', 'statfs')
    const { inside, fullPath } = layer.locate(run.locationOf(absolute), true)
    if (inside) layer.backend.stat(fullPath, true)
    const fields = nodeInternals()
      .binding.statfs(inside ? dir : toSystemPath(fullPath), bigint)
      .slice()
    const room = inside ? layer.ledger.space?.blocks(Number(fields[1])) : undefined
    if (room)
      fields.set(
        [room.total, room.free, room.free].map<unknown>(bigint ? BigInt : Number),
        hasFragmentSize(dir) ? 3 : 2,
      )
    return fields
  },
}
