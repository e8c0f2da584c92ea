/** A range includes `start` and excludes `end`. */
export type Range = [start: number, end: number]

/** Stores a set of byte offsets as sorted ranges that neither overlap nor touch. */
export class RangeSet {
  readonly ranges: Range[] = []

  get size(): number {
    return this.ranges.reduce((sum, [start, end]) => sum + end - start, 0)
  }

  /** Returns how many of the offsets were new. */
  add(start: number, end: number): number {
    if (start >= end) return 0
    const last = this.ranges.at(-1)
    if (last && last[0] <= start && start <= last[1]) {
      const added = Math.max(0, end - last[1])
      last[1] += added
      return added
    }
    const added = end - start - this.remove(start, end)
    const at = this.#firstEndingAfter(start)
    const before = this.ranges[at - 1]
    const after = this.ranges[at]
    const joinsBefore = before?.[1] === start
    const joinsAfter = after?.[0] === end
    const merged: Range = [joinsBefore ? before[0] : start, joinsAfter ? after[1] : end]
    this.ranges.splice(at - Number(joinsBefore), Number(joinsBefore) + Number(joinsAfter), merged)
    return added
  }

  /** Returns how many of the offsets were in the set. */
  remove(start: number, end: number): number {
    if (start >= end || this.ranges.length === 0) return 0
    const first = this.#firstEndingAfter(start)
    const kept: Range[] = []
    let removed = 0
    let at = first
    for (let range = this.ranges[at]; range && range[0] < end; range = this.ranges[++at]) {
      removed += Math.min(range[1], end) - Math.max(range[0], start)
      if (range[0] < start) kept.push([range[0], start])
      if (range[1] > end) kept.push([end, range[1]])
    }
    if (at > first) this.ranges.splice(first, at - first, ...kept)
    return removed
  }

  /** Returns the parts of a range that are in the set. */
  within(start: number, end: number): Range[] {
    const parts: Range[] = []
    let at = this.#firstEndingAfter(start)
    for (let range = this.ranges[at]; range && range[0] < end; range = this.ranges[++at])
      parts.push([Math.max(range[0], start), Math.min(range[1], end)])
    return parts
  }

  /** Counts the offsets of a range that are not in the set. */
  missingFrom(start: number, end: number): number {
    return this.within(start, end).reduce((missing, [from, to]) => missing - (to - from), end - start)
  }

  /**
   * Moves the offsets from `start` on by `distance`. The caller must first remove any offsets that they would land on.
   */
  shift(start: number, distance: number): void {
    const moving = this.within(start, Infinity)
    this.remove(start, Infinity)
    for (const [from, to] of moving) this.add(from + distance, to + distance)
  }

  /** Returns how many of the `length` offsets from `start` can be added without adding more than `budget` new ones. */
  lengthThatFits(start: number, length: number, budget: number): number {
    let reach = start
    let left = budget
    let at = this.#firstEndingAfter(start)
    for (let range = this.ranges[at]; range && range[0] - reach <= left; range = this.ranges[++at]) {
      left -= Math.max(0, range[0] - reach)
      reach = range[1]
    }
    return Math.min(length, reach + left - start)
  }

  #firstEndingAfter(offset: number): number {
    let low = 0
    let high = this.ranges.length
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.ranges[middle] as Range)[1] > offset) high = middle
      else low = middle + 1
    }
    return low
  }
}
