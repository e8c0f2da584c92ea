import { seededFraction } from '../faults/random.ts'

const KEPT_AT_EACH_END = 2

/** At most `size` items, in their order: the first two and last two if there is room, and a seeded choice of the rest. */
export function sample<Item>(items: readonly Item[], size: number, ...seed: (string | number)[]): Item[] {
  if (items.length <= size) return [...items]
  const atEachEnd = size > 2 * KEPT_AT_EACH_END ? KEPT_AT_EACH_END : 1
  const inner = items.length - 2 * atEachEnd
  const picks = size - 2 * atEachEnd
  // One from each of equal stretches, so that the choice is spread out and never repeats.
  const middle = Array.from({ length: picks }, (_, pick) => {
    const [from, to] = [Math.floor((pick * inner) / picks), Math.floor(((pick + 1) * inner) / picks)]
    return items[atEachEnd + from + Math.floor(seededFraction(...seed, pick) * (to - from))] as Item
  })
  return [...items.slice(0, atEachEnd), ...middle, ...items.slice(-atEachEnd)]
}
