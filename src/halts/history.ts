import type { TreeSource } from '../fs/tree-source.ts'
import type { ByteStore, Change, ChangeLog, NameChange, Sync, Truncation, Write } from '../run/change-log.ts'
import { ExtentReader, STORE, ZEROS } from './extents.ts'
import type { Inode, NameHistory } from './inode.ts'
import { InodeTable } from './inode-table.ts'
import { type Edit, PageHistory } from './page-history.ts'
import { SavedChanges } from './saved-changes.ts'
import { countWhile, lastWhile } from './sorted.ts'

export interface RecordedRun {
  log: ChangeLog
  start: TreeSource
  store: ByteStore
}

/** Indexes a recorded run, so that its state at any moment can be looked up without a replay. */
export class History {
  readonly changes: readonly Change[]
  readonly start: TreeSource
  readonly inodes: InodeTable
  readonly reader: ExtentReader
  readonly saved: SavedChanges
  readonly checkpoints: number[] = []
  readonly nameChanges: number[] = []
  /** Maps each name change to the inodes that lost a name through it. */
  readonly unnamed = new Map<number, { from?: Inode; to?: Inode }>()
  readonly #syncsOfAll: Inode['syncs'] = []
  readonly #pages = new Map<Inode, PageHistory>()
  readonly #lastUse = new Map<NameHistory, number>()
  #lastDirectoryMove: number | undefined

  constructor({ log, start, store }: RecordedRun) {
    this.changes = log.changes
    this.start = start
    this.saved = new SavedChanges(log.changes.length)
    this.inodes = new InodeTable(log.inodes, start)
    this.reader = new ExtentReader(start, store)
    for (const [index, change] of log.changes.entries()) this.#add(index, change)
  }

  checkpointsBefore(halt: number): number {
    return countWhile(this.checkpoints, (index) => index < halt)
  }

  /** Returns the index before which the file's edits are on the disk, once the first `halt` changes have happened. */
  syncedUpTo(file: Inode, halt: number): number {
    const upTo = (syncs: Inode['syncs']): number => lastWhile(syncs, ({ index }) => index < halt)?.upTo ?? 0
    return Math.max(upTo(file.syncs), upTo(this.#syncsOfAll))
  }

  pagesOf(file: Inode): PageHistory {
    let pages = this.#pages.get(file)
    if (!pages) {
      pages = new PageHistory(this.#editsOf(file), this.reader)
      this.#pages.set(file, pages)
    }
    return pages
  }

  *#editsOf({ firstBytes, edits }: Inode): Generator<Edit> {
    if (firstBytes) yield { index: -1, extent: firstBytes }
    for (const index of edits) {
      const edit = this.changes[index] as Write | Truncation
      yield edit.kind === 'write'
        ? { index, extent: { offset: edit.offset, length: edit.length, source: STORE, at: edit.at } }
        : { index, extent: { offset: edit.size, length: Infinity, source: ZEROS, at: 0 } }
    }
  }

  #add(index: number, change: Change): void {
    if (change.kind === 'checkpoint') this.checkpoints.push(index)
    else if (change.kind === 'sync') this.#addSync(index, change)
    else if (change.kind === 'sync-all') {
      this.saved.syncedAll(index, change.covers)
      addSync(this.#syncsOfAll, index, change.covers)
    } else if (change.kind === 'write') this.inodes.get(change.inode).edits.push(index)
    else if (change.kind === 'truncate' || change.kind === 'chmod') {
      const { edits, truncations, modeChanges } = this.inodes.get(change.inode)
      for (const list of change.kind === 'chmod' ? [modeChanges] : [edits, truncations]) list.push(index)
      this.saved.add(index)
    } else this.#addNameChange(index, change)
  }

  #addSync(index: number, sync: Sync): void {
    const inode = this.inodes.get(sync.inode)
    this.saved.synced(inode, index, sync)
    if (this.#leavesWrites(inode, index, sync)) inode.rangeSyncs.push({ index, sync })
    else addSync(inode.syncs, index, sync.covers)
  }

  /** Returns whether the file has an unsynced write outside the range of this sync. */
  #leavesWrites(file: Inode, index: number, { range }: Sync): boolean {
    if (!range) return false
    const { edits } = file
    const synced = this.syncedUpTo(file, index)
    for (let at = edits.length - 1; (edits[at] ?? -1) >= synced; at--) {
      const edit = this.changes[edits[at] as number]
      if (edit?.kind === 'write' && (edit.offset < range[0] || edit.offset + edit.length > range[1])) return true
    }
    return false
  }

  #addNameChange(index: number, change: NameChange): void {
    const needs: (number | undefined)[] = []
    const unnamed: { from?: Inode; to?: Inode } = {}
    for (const side of ['from', 'to'] as const) {
      const directoryName = change[side]
      if (!directoryName) continue
      const directory = this.inodes.get(directoryName.directory)
      const entry = this.inodes.follow(directory, directoryName.name)
      needs.push(this.#lastUse.get(entry), directory.madeBy)
      this.#lastUse.set(entry, index)
      if (side === 'from' && change.kind === 'link') continue
      const old = entry.changes.length > 0 ? entry.changes.at(-1)?.inode : entry.first
      const number = side === 'to' ? change.inode : change.swapped
      const inode = number === undefined ? undefined : this.inodes.get(number)
      unnamed[side] = old
      entry.changes.push({ index, inode })
      directory.entryChanges.push(index)
      // Removing a directory depends on the changes that emptied it. Otherwise a file moved out could lose every name.
      if (change.kind === 'rmdir' || (side === 'to' && change.swapped === undefined))
        for (const earlier of old?.entryChanges ?? []) needs.push(earlier)
      if (inode) needs.push(this.#named(index, inode, change))
    }
    this.saved.add(index, needs)
    this.nameChanges.push(index)
    this.unnamed.set(index, unnamed)
  }

  /**
   * Records that the inode got a name. For a directory that moves to another parent, it returns the previous such move,
   * without which this move could put a directory inside itself.
   */
  #named(index: number, inode: Inode, { kind, from, to }: NameChange): number | undefined {
    if (inode.startPath === undefined && inode.madeBy === undefined) markMade(inode, index)
    if (kind === 'rename' || kind === 'link') inode.moves.push(index)
    if (kind !== 'rename' || inode.type !== 'directory' || from?.directory === to?.directory) return undefined
    const earlier = this.#lastDirectoryMove
    this.#lastDirectoryMove = index
    return earlier
  }
}

function addSync(syncs: Inode['syncs'], index: number, covers: number): void {
  syncs.push({ index, upTo: Math.max(covers, syncs.at(-1)?.upTo ?? 0) })
}

function markMade(inode: Inode, index: number): void {
  inode.madeBy = index
  for (const { first } of inode.entries.values()) if (first) markMade(first, index)
}
