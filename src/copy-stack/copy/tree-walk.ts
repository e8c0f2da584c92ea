import type { Stats } from '../../fs/file-system.ts'
import { copyFile } from './copy-file.ts'
import { type CopyJob, failedWith, withPermit } from './copy-job.ts'
import { copyLink } from './copy-link.ts'
import { type CopyItem, intoItself, ownFailure, sameInode } from './entry.ts'
import { refuseSelfCopy } from './refuse-self-copy.ts'

/** At most this many entries are in progress at once, which bounds the pending work for a tree of any size. */
const WORKERS = 128

interface Listing {
  stats: Stats
  names: string[]
}

/** Copies an entry and everything beneath it. */
export class TreeWalk {
  readonly #job: CopyJob
  readonly #top: CopyItem
  #sourceTop: Stats | undefined
  #spareWorkers = WORKERS - 1

  constructor(job: CopyJob, top: CopyItem) {
    this.#job = job
    this.#top = top
  }

  async copy(entry = this.#top): Promise<void> {
    const listing = await this.#job.attempt(() => this.#start(entry))
    if (!listing) return
    await this.#copyChildren(entry, listing.names)
    // This comes last, because adding entries would change the directory's time, and a read-only mode would forbid it.
    if (this.#job.settings.preserve) await this.#job.attempt(() => this.#preserveDirectory(entry, listing.stats))
  }

  /** Copies a file or link. For a directory, it only creates the destination, and returns the source's listing. */
  async #start(entry: CopyItem): Promise<Listing | undefined> {
    const job = this.#job
    const { fs, throttle } = job.settings
    await throttle.getOpsToken(job.waiting)
    const stats = await withPermit(throttle.pendingMetaPermit(job.waiting), () => job.stat('source', entry.from))
    if (entry === this.#top) {
      this.#sourceTop = stats
      await refuseSelfCopy(job, entry, stats)
    }
    if (stats.type === 'directory') {
      const entries = await withPermit(throttle.openFilePermit(job.waiting), () =>
        job.call('readdir', entry.from, () => fs.readdir(entry.from)),
      )
      await this.#makeDirectory(entry.to, stats)
      return { stats, names: entries.map(({ name }) => name) }
    }
    if (stats.type === 'file') await copyFile(job, entry, stats)
    else if (stats.type === 'symlink') await copyLink(job, entry, stats)
    else throw ownFailure('ENOTSUP', 'open', entry.from, `a ${stats.type} cannot be copied`)
    return undefined
  }

  async #makeDirectory(path: string, { mode }: Stats): Promise<void> {
    const job = this.#job
    try {
      await job.metadata('destination', 'mkdir', path, () => job.settings.fs.mkdir(path, (mode & 0o777) | 0o700))
    } catch (thrown) {
      const existing = failedWith(thrown, 'EEXIST') ? await job.statIfAny('destination', path) : undefined
      if (existing?.type !== 'directory') throw thrown
      // Copying a/b to a would copy a/b/b onto a/b, which is the source itself.
      if (sameInode(existing, this.#sourceTop)) throw intoItself(path)
    }
  }

  async #copyChildren({ from, to }: CopyItem, names: string[]): Promise<void> {
    const helpers: Promise<void>[] = []
    let next = 0
    const work = async (): Promise<void> => {
      while (next < names.length && !this.#job.interruption) {
        const name = names[next++]
        const child = this.copy({ from: `${from}/${name}`, to: `${to}/${name}` })
        // A helper starts only if a worker is spare, so a directory never waits for a worker that is waiting for it.
        if (next < names.length && this.#spareWorkers > 0) {
          this.#spareWorkers--
          helpers.push(work().then(() => void this.#spareWorkers++))
        }
        await child
      }
    }
    await work()
    for (const helper of helpers) await helper
  }

  async #preserveDirectory({ to }: CopyItem, { mode, atimeMs, mtimeMs }: Stats): Promise<void> {
    const job = this.#job
    await job.call('utimes', to, () => job.settings.fs.utimes(to, false, atimeMs, mtimeMs))
    await job.metadata('destination', 'chmod', to, () => job.settings.fs.chmod(to, mode))
  }
}
