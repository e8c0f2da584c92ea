import { seededFraction } from '../faults/random.ts'

/** The numbers below `count`, each once, in a seeded order that starts with the last. Each costs the same to draw. */
export function* shuffled(count: number, ...seed: (string | number)[]): Generator<number> {
  const swapped = new Map<number, number>()
  for (let left = count; left > 0; left--) {
    const at = left === count ? left - 1 : Math.floor(seededFraction(...seed, left) * left)
    yield swapped.get(at) ?? at
    swapped.set(at, swapped.get(left - 1) ?? left - 1)
  }
}
