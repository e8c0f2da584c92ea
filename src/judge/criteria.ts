/** Returns a negative number if `a` comes before `b`, and 0 if they rank equally. */
export type Criterion<Item> = (a: Item, b: Item) => number

export function trueFirst<Item>(test: (item: Item) => boolean): Criterion<Item> {
  return (a, b) => Number(test(b)) - Number(test(a))
}

export function lowestFirst<Item>(measure: (item: Item) => number): Criterion<Item> {
  return (a, b) => measure(a) - measure(b)
}

/** Each criterion decides only between items that all earlier ones find equal. */
export function byCriteria<Item>(...criteria: Criterion<Item>[]): Criterion<Item> {
  return (a, b) => criteria.reduce((order, criterion) => order || criterion(a, b), 0)
}
