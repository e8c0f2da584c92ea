import { RangeSet } from '../fs/range-set.ts'
import { clip, type Extent, type ExtentReader, joinExtents, ZEROS } from './extents.ts'
import { PAGE_SIZE, pageDigest, pagesOf, replaceDigest } from './page-digest.ts'
import { countWhile, lastWhile } from './sorted.ts'

/** Identifies a file's bytes after the first `upTo` changes of the log. Bytes from the offset `keep` on are zeros. */
export interface Version {
  upTo: number
  keep: number
}

/** Describes one version of a file at any size, in which some pages may come from other versions. */
export interface MixedVersion extends Version {
  size: number
  pages?: ReadonlyMap<number, Version>
}

/** An edit is a write, or a truncation modelled as an endless write of zeros. The initial content has the index -1. */
export interface Edit {
  index: number
  extent: Extent
}

interface PageVersion {
  edit: Edit
  digest: number
}

const MOST_CACHED_PAGES = 64

/** Indexes every version of every page of one file. It reads each written byte once to hash it, and stores no bytes. */
export class PageHistory {
  readonly #reader: ExtentReader
  readonly #pages = new Map<number, PageVersion[]>()
  readonly #pageNumbers: number[]
  readonly #states: { index: number; size: number; digest: number }[] = []
  readonly #cutDigests = new Map<string, number>()

  constructor(edits: Iterable<Edit>, reader: ExtentReader) {
    this.#reader = reader
    const recent = new Map<number, Uint8Array>()
    const wholePage = new Uint8Array(PAGE_SIZE)
    let size = 0
    let sum = 0
    for (const edit of edits) {
      const { offset, length, source } = edit.extent
      for (const page of source === ZEROS ? this.#pagesIn(offset, size) : pagesOf(offset, offset + length)) {
        const part = clip(edit.extent, page * PAGE_SIZE, (page + 1) * PAGE_SIZE)
        const isWhole = part.length === PAGE_SIZE
        const bytes = isWhole ? wholePage : (recent.get(page) ?? this.#read(page, { upTo: edit.index, keep: size }))
        reader.read(part, bytes.subarray(part.offset - page * PAGE_SIZE))
        if (recent.size === MOST_CACHED_PAGES) recent.clear()
        if (isWhole) recent.delete(page)
        else recent.set(page, bytes)
        const version = { edit, digest: pageDigest(page, bytes) }
        const versions = this.#pages.get(page)
        sum = replaceDigest(sum, versions?.at(-1)?.digest ?? 0, version.digest)
        if (versions) versions.push(version)
        else this.#pages.set(page, [version])
      }
      size = source === ZEROS ? offset : Math.max(size, offset + length)
      this.#states.push({ index: edit.index, size, digest: sum })
    }
    this.#pageNumbers = [...this.#pages.keys()].sort((a, b) => a - b)
  }

  sizeAt(upTo: number): number {
    return lastWhile(this.#states, ({ index }) => index < upTo)?.size ?? 0
  }

  /** Returns what a reader of the file would get after the first `upTo` changes. */
  contentAt(upTo: number): MixedVersion {
    return { upTo, keep: Infinity, size: this.sizeAt(upTo) }
  }

  /** Returns the pages below `size` that ever held bytes. */
  pagesBelow(size: number): number[] {
    return this.#pageNumbers.slice(
      0,
      countWhile(this.#pageNumbers, (page) => page * PAGE_SIZE < size),
    )
  }

  /** Returns the log indexes, from `start` up to `end`, of the writes to a page. */
  writesTo(page: number, start: number, end: number): number[] {
    const versions = this.#pages.get(page) ?? []
    const [first, last] = [start, end].map((upTo) => countWhile(versions, ({ edit }) => edit.index < upTo))
    return versions.slice(first, last).flatMap(({ edit }) => (edit.extent.source === ZEROS ? [] : [edit.index]))
  }

  /** Returns an id that is equal for equal bytes, even in different files. */
  idOf({ upTo, keep, size, pages }: MixedVersion): string {
    const base = { upTo, keep: Math.min(keep, size) }
    let sum = this.#fileDigest(base)
    for (const [page, version] of pages ?? []) {
      const digest = this.#digest(page, { upTo: version.upTo, keep: Math.min(version.keep, size) })
      sum = replaceDigest(sum, this.#digest(page, base), digest)
    }
    return `${size}:${sum}`
  }

  extentsOf(content: MixedVersion): Extent[] {
    return joinExtents(this.#parts(content), content.size)
  }

  *#parts(content: MixedVersion): Generator<Extent> {
    for (const page of this.pagesBelow(content.size)) {
      const { upTo, keep } = content.pages?.get(page) ?? content
      yield* this.#partsOfPage(page, { upTo, keep: Math.min(keep, content.size) })
    }
  }

  /** Returns the pages in this range that ever held bytes. A sparse file has far fewer than the range covers. */
  #pagesIn(start: number, end: number): number[] {
    if ((end - start) / PAGE_SIZE <= this.#pages.size)
      return [...pagesOf(start, end)].filter((page) => this.#pages.has(page))
    return [...this.#pages.keys()].filter((page) => (page + 1) * PAGE_SIZE > start && page * PAGE_SIZE < end)
  }

  #fileDigest(version: Version): number {
    const state = lastWhile(this.#states, ({ index }) => index < version.upTo)
    if (!state || version.keep >= state.size) return state?.digest ?? 0
    const uncut = { upTo: version.upTo, keep: Infinity }
    const withPage = (sum: number, page: number): number => replaceDigest(sum, 0, this.#digest(page, version))
    const withCut = (sum: number, page: number): number =>
      withPage(replaceDigest(sum, this.#digest(page, uncut), 0), page)
    // A torn write cuts little from a large file, so the digest is computed from the shorter side of the cut.
    return this.#cutDigest(`file ${state.index} ${version.keep}`, () =>
      state.size - version.keep < version.keep
        ? this.#pagesIn(version.keep, state.size).reduce(withCut, state.digest)
        : this.pagesBelow(version.keep).reduce(withPage, 0),
    )
  }

  #digest(page: number, version: Version): number {
    const found = lastWhile(this.#pages.get(page) ?? [], ({ edit }) => edit.index < version.upTo)
    if (!found || version.keep <= page * PAGE_SIZE) return 0
    if (version.keep >= Math.min((page + 1) * PAGE_SIZE, this.sizeAt(version.upTo))) return found.digest
    return this.#cutDigest(`${page} ${found.edit.index} ${version.keep}`, () =>
      pageDigest(page, this.#read(page, version)),
    )
  }

  #cutDigest(key: string, compute: () => number): number {
    const digest = this.#cutDigests.get(key) ?? compute()
    this.#cutDigests.set(key, digest)
    return digest
  }

  #read(page: number, version: Version): Uint8Array {
    const bytes = new Uint8Array(PAGE_SIZE)
    for (const part of this.#partsOfPage(page, version))
      this.#reader.read(part, bytes.subarray(part.offset - page * PAGE_SIZE))
    return bytes
  }

  /** Returns the page's extents in order, without those that are zeros. */
  #partsOfPage(page: number, { upTo, keep }: Version): Extent[] {
    const versions = this.#pages.get(page) ?? []
    const parts: Extent[] = []
    const unknown = new RangeSet()
    unknown.add(page * PAGE_SIZE, Math.min((page + 1) * PAGE_SIZE, keep))
    let left = countWhile(versions, ({ edit }) => edit.index < upTo)
    while (left > 0 && unknown.ranges.length > 0) {
      const { edit, digest } = versions[--left] as PageVersion
      if (digest === 0) break
      const { offset, length, source } = edit.extent
      for (const [start, end] of source === ZEROS ? [] : unknown.ranges)
        if (start < offset + length && offset < end) parts.push(clip(edit.extent, start, end))
      unknown.remove(offset, offset + length)
    }
    return parts.sort((a, b) => a.offset - b.offset)
  }
}
