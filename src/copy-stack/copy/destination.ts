import path from 'node:path'
import type { Stats } from '../../fs/file-system.ts'
import { IS_WINDOWS } from '../../fs/system-paths.ts'
import { File } from '../io/file.ts'
import { uninterrupted } from '../io/streams.ts'
import { type CopyJob, failedWith, useAndClose, withPermit } from './copy-job.ts'
import { type CopyItem, ontoItself, ownFailure, sameInode } from './entry.ts'

// A temporary name keeps this much of the real name. Even at four bytes a character, it then fits the length limit.
const KEPT_CHARACTERS = 50

/** Returns the existing entry that a file or link would replace, if any. Throws if that entry may not be replaced. */
export async function entryToReplace(job: CopyJob, entry: CopyItem, source: Stats): Promise<Stats | undefined> {
  const existing = await job.statIfAny('destination', entry.to)
  if (!existing) return undefined
  if (sameInode(existing, source)) throw ontoItself(entry.to)
  if (!job.settings.overwrite && !entry.madeByUs) throw ownFailure('EEXIST', 'open', entry.to)
  if (existing.type === 'directory') throw ownFailure('EISDIR', 'open', entry.to)
  if (existing.type === 'file' || existing.type === 'symlink') return existing
  throw ownFailure('ENOTSUP', 'open', entry.to, `a ${existing.type} is in the way`)
}

export function unlink(job: CopyJob, target: string): Promise<void> {
  return job.metadata('destination', 'unlink', target, () => job.settings.fs.unlink(target))
}

/**
 * Calls `make` to create a temporary entry beside the destination, and renames that entry into place. `make` must call
 * `made` as soon as the entry exists. An EEXIST before then only means that the temporary name is taken.
 */
export async function replaceAtomically(
  job: CopyJob,
  entry: CopyItem,
  make: (temporary: string, made: () => void) => Promise<void>,
): Promise<void> {
  const { fs, throttle } = job.settings
  const stem = `${path.dirname(entry.to)}/.${[...path.basename(entry.to)].slice(0, KEPT_CHARACTERS).join('')}`
  for (let attempt = 0; ; attempt++) {
    const temporary = attempt === 0 ? `${stem}.tmp` : `${stem}.${attempt}.tmp`
    let exists = false
    try {
      await make(temporary, () => {
        exists = true
      })
      await job.call('rename', entry.to, () => fs.rename(temporary, entry.to))
      entry.madeByUs = true
      return
    } catch (first) {
      if (!exists && failedWith(first, 'EEXIST') && attempt < 1000) continue
      // The clean-up bypasses the job, whose calls give up once the copy is stopped.
      const remove = (): Promise<void> => uninterrupted(async () => fs.unlink(temporary)).catch(() => undefined)
      if (exists) await withPermit(throttle.opsInFlightPermit('destination', 'unlink'), remove)
      throw first
    }
  }
}

/** Makes a rename durable. The caller holds a permit for the descriptor. */
export async function syncParent(job: CopyJob, target: string): Promise<void> {
  // Windows cannot sync a directory.
  if (IS_WINDOWS) return
  const parent = path.dirname(target)
  const directory = await job.call('open', parent, () => File.open(parent, { fs: job.settings.fs }))
  await useAndClose(directory, parent, () => job.call('sync', parent, () => directory.syncAll()))
}
