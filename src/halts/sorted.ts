/** Counts the items that pass the test, by binary search. All items that pass must come before all that fail. */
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

/** Returns the last item that passes the test. The items must be ordered as for `countWhile`. */
export function lastWhile<Item>(items: readonly Item[], test: (item: Item) => boolean): Item | undefined {
  const count = countWhile(items, test)
  return count > 0 ? items[count - 1] : undefined
}

/** Returns the first number that is at least `least`. The numbers must be in ascending order. */
export function firstFrom(numbers: readonly number[], least: number): number | undefined {
  return numbers[countWhile(numbers, (number) => number < least)]
}
