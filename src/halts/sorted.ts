/** How many items pass the test, where all that do come before all that do not. */
export function countWhile<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  let low = 0
  let high = items.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (test(items[middle] as Item)) low = middle + 1
    else high = middle
  }
  return low
}

/** The last item that passes such a test. */
export function lastWhile<Item>(items: readonly Item[], test: (item: Item) => boolean): Item | undefined {
  const count = countWhile(items, test)
  return count > 0 ? items[count - 1] : undefined
}

/** Of ascending numbers, the first that is at least `least`. */
export function firstFrom(numbers: readonly number[], least: number): number | undefined {
  return numbers[countWhile(numbers, (number) => number < least)]
}
