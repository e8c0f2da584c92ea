import type { Stats } from '../../fs/file-system.ts'
import { type CopyJob, withPermit } from './copy-job.ts'
import { entryToReplace, replaceAtomically, syncParent, unlink } from './destination.ts'
import type { CopyItem } from './entry.ts'

export async function copyLink(job: CopyJob, entry: CopyItem, stats: Stats): Promise<void> {
  const { fs, throttle, atomic, preserve } = job.settings
  const target = await job.metadata('source', 'readlink', entry.from, () => fs.readlink(entry.from))
  const existing = await entryToReplace(job, entry, stats)

  async function make(path: string, made: () => void): Promise<void> {
    await job.metadata('destination', 'symlink', path, () => fs.symlink(path, target))
    made()
    if (preserve) await job.call('utimes', path, () => fs.utimes(path, false, stats.atimeMs, stats.mtimeMs))
  }

  if (atomic) {
    await replaceAtomically(job, entry, make)
    await withPermit(throttle.openFilePermit(job.waiting), () => syncParent(job, entry.to))
    return
  }
  if (existing) await unlink(job, entry.to)
  await make(entry.to, () => {
    entry.madeByUs = true
  })
}
