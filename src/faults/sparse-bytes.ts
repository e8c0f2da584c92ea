const PAGE = 4096
const ZEROS = Buffer.alloc(PAGE)

/** Stores bytes by offset, all zero at first. A page takes memory only once it has held a nonzero byte. */
export class SparseBytes {
  readonly #pages = new Map<number, Buffer>()

  get isEmpty(): boolean {
    return this.#pages.size === 0
  }

  read(start: number, end: number): Buffer {
    const bytes = Buffer.alloc(end - start)
    for (const [index, from, to] of pagesOf(start, end))
      this.#pages.get(index)?.copy(bytes, index * PAGE + from - start, from, to)
    return bytes
  }

  write(start: number, bytes: Uint8Array): void {
    for (const [index, from, to] of pagesOf(start, start + bytes.length)) {
      const piece = bytes.subarray(index * PAGE + from - start, index * PAGE + to - start)
      if (!this.#pages.has(index) && ZEROS.subarray(from, to).equals(piece)) continue
      const page = this.#pages.get(index) ?? Buffer.alloc(PAGE)
      page.set(piece, from)
      this.#pages.set(index, page)
    }
  }

  zero(start: number, end: number): void {
    const isFewer = this.#pages.size < (end - start) / PAGE
    for (const index of isFewer ? this.#pages.keys() : [...pagesOf(start, end)].map(([its]) => its)) {
      const [from, to] = [Math.max(0, start - index * PAGE), Math.min(PAGE, end - index * PAGE)]
      if (from < to) this.#pages.get(index)?.fill(0, from, to)
    }
  }
}

function* pagesOf(start: number, end: number): Generator<[index: number, from: number, to: number]> {
  for (let index = Math.floor(start / PAGE); index * PAGE < end; index++)
    yield [index, Math.max(0, start - index * PAGE), Math.min(PAGE, end - index * PAGE)]
}
