import { seededFraction } from '../../faults/random.ts'

const KEPT_AT_EACH_END = 2

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>()
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? []
    groups.set(keyOf(item), group)
    group.push(item)
  }
  return groups
}

/** At most `size` items, in their order: the first two, the last two, and a seeded choice of the rest. */
export function sample<Item>(items: readonly Item[], size: number, ...seed: (string | number)[]): Item[] {
  if (items.length <= size) return [...items]
  const inner = items.length - 2 * KEPT_AT_EACH_END
  const picks = size - 2 * KEPT_AT_EACH_END
  // One from each of equal stretches, so that the choice is spread out and never repeats.
  const middle = Array.from({ length: picks }, (_, pick) => {
    const [from, to] = [Math.floor((pick * inner) / picks), Math.floor(((pick + 1) * inner) / picks)]
    return items[KEPT_AT_EACH_END + from + Math.floor(seededFraction(...seed, pick) * (to - from))] as Item
  })
  return [...items.slice(0, KEPT_AT_EACH_END), ...middle, ...items.slice(-KEPT_AT_EACH_END)]
}
