import { constants } from 'node:fs'
import type { Stats } from '../../fs/file-system.ts'
import { unexpectedEof, writeZero } from '../io/errors.ts'
import { File } from '../io/file.ts'
import { type CopyJob, EntryFailure, failedWith, useAndClose, withPermit } from './copy-job.ts'
import { entryToReplace, replaceAtomically, syncParent, unlink } from './destination.ts'
import type { CopyItem } from './entry.ts'

// If a link or a FIFO replaced the file after the stat, the open must neither follow the link nor block.
const SAFE_OPEN_FLAGS = constants.O_NOFOLLOW | constants.O_NONBLOCK

interface OpenedFile {
  file: File
  path: string
}

export async function copyFile(job: CopyJob, entry: CopyItem, stats: Stats): Promise<void> {
  const { throttle, atomic, overwrite } = job.settings
  // In the plain case the exclusive create detects an existing file, which saves one call for each file.
  const existing = atomic || overwrite || entry.madeByUs ? await entryToReplace(job, entry, stats) : undefined
  await withPermit(throttle.openFilePermit({ count: 2, ...job.waiting }), async () => {
    if (!atomic) return copyInPlace(job, entry, stats, existing)
    await replaceAtomically(job, entry, (temporary, made) =>
      transfer(job, { from: entry.from, to: temporary, stats }, async () => {
        const file = await create(job, temporary, stats)
        made()
        return file
      }),
    )
    await syncParent(job, entry.to)
  })
  job.addProgress(1, 0)
}

function copyInPlace(job: CopyJob, entry: CopyItem, stats: Stats, existing: Stats | undefined): Promise<void> {
  const { fs } = job.settings
  return transfer(job, { ...entry, stats }, async () => {
    // Writing through a link, hard or symbolic, would change a file that may be part of the source.
    if (existing?.type === 'file' && existing.nlink === 1) {
      return job.metadata('destination', 'create', entry.to, () =>
        File.create(entry.to, { fs, flags: SAFE_OPEN_FLAGS }),
      )
    }
    if (existing) await unlink(job, entry.to)
    const file = await create(job, entry.to, stats).catch(async (thrown) => {
      // If the existing file is a hard link to the source, that is reported instead of a plain EEXIST.
      if (failedWith(thrown, 'EEXIST')) await entryToReplace(job, entry, stats)
      throw thrown
    })
    entry.madeByUs = true
    return file
  })
}

function create(job: CopyJob, path: string, { mode }: Stats): Promise<File> {
  const options = { fs: job.settings.fs, write: true, createNew: true, mode: mode & 0o777 }
  return job.metadata('destination', 'create', path, () => File.open(path, options))
}

/** Opens the source first, so that an unreadable source leaves the destination unchanged. */
async function transfer(
  job: CopyJob,
  { from, to, stats }: CopyItem & { stats: Stats },
  openTarget: () => Promise<File>,
): Promise<void> {
  const { fs, throttle, chunkSize, preserve, sync, atomic } = job.settings
  await throttle.getFileIopsTokens(chunkSize, 0, job.waiting)
  const source = await job.call('open', from, () => File.open(from, { fs, flags: SAFE_OPEN_FLAGS }))
  await useAndClose(source, from, async () => {
    const target = await openTarget()
    await useAndClose(target, to, async () => {
      await copyChunks(job, { file: source, path: from }, { file: target, path: to }, stats.size)
      if (preserve) await preserveOn(job, { file: target, path: to }, stats)
      if (sync || atomic) await job.call('sync', to, () => target.syncAll())
    })
  })
}

/** The caller has taken the first chunk's token. Each later chunk takes its own in turn, which spreads out the I/O. */
async function copyChunks(job: CopyJob, source: OpenedFile, target: OpenedFile, size: number): Promise<void> {
  const { throttle, chunkSize } = job.settings
  const buffer = Buffer.allocUnsafe(Math.min(chunkSize, size))
  for (let offset = 0, paidUpTo = chunkSize; offset < size; ) {
    if (offset >= paidUpTo) {
      await throttle.getFileIopsTokens(chunkSize, chunkSize, job.waiting)
      paidUpTo += chunkSize
    }
    const wanted = buffer.subarray(0, size - offset)
    const count = await retrying(job, 'read', source.path, async () => {
      return (await source.file.read(wanted)) || Promise.reject(unexpectedEof(offset, size))
    })
    for (let written = 0; written < count; ) {
      const accepted = await retrying(job, 'write', target.path, async () => {
        return (await target.file.write(buffer.subarray(written, count))) || Promise.reject(writeZero())
      })
      written += accepted
      job.addProgress(0, accepted)
    }
    offset += count
  }
}

async function retrying(
  job: CopyJob,
  op: 'read' | 'write',
  path: string,
  call: () => Promise<number>,
): Promise<number> {
  for (let left = job.settings.retries; ; left--) {
    job.throwIfStopped()
    try {
      return await job.call(op, path, call)
    } catch (thrown) {
      if (left === 0 || !(thrown instanceof EntryFailure)) throw thrown
    }
  }
}

async function preserveOn(job: CopyJob, { file, path }: OpenedFile, stats: Stats): Promise<void> {
  // We own the copy, so the set-ID bits of another user's file are dropped. They would grant our rights to others.
  const mode = stats.uid === process.geteuid?.() ? stats.mode : stats.mode & 0o1777
  await job.metadata('destination', 'chmod', path, () => file.setPermissions(mode))
  await job.call('utimes', path, () => file.setTimes({ accessed: stats.atimeMs, modified: stats.mtimeMs }))
}
