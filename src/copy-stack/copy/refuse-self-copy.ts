import path from 'node:path'
import type { Stats } from '../../fs/file-system.ts'
import type { Side } from '../throttle/throttle.ts'
import type { CopyJob } from './copy-job.ts'
import { type CopyItem, intoItself, ontoItself, sameInode } from './entry.ts'

/** Stats a path, following links. Returns undefined if the path is missing or cannot be reached. */
const statIfReachable = (job: CopyJob, side: Side, target: string): Promise<Stats | undefined> =>
  job.statIfAny(side, target, true, ['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES'])

/** Throws EINVAL if `to` is the source or lies inside it. It compares inodes, since a file can have many names. */
export async function refuseSelfCopy(job: CopyJob, { from, to }: CopyItem, source: Stats): Promise<void> {
  const destination = await statIfReachable(job, 'destination', to)
  const behindLink = source.type === 'symlink' && destination && (await statIfReachable(job, 'source', from))
  if (sameInode(destination, source)) throw ontoItself(to)
  if (behindLink && sameInode(await job.stat('destination', to), behindLink)) throw ontoItself(to)
  if (source.type !== 'directory') return

  let ancestor = destination?.type === 'directory' ? `${to}/..` : path.dirname(to)
  let previous = destination
  for (let stats = await statIfReachable(job, 'destination', ancestor); stats && !sameInode(stats, previous); ) {
    if (sameInode(stats, source)) throw intoItself(to)
    previous = stats
    ancestor += '/..'
    stats = await statIfReachable(job, 'destination', ancestor)
  }
}
