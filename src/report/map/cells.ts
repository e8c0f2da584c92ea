import type { SweepCell, SweepRow } from '../../judge/verdict.ts'

export const MARKS: Readonly<Record<SweepCell['status'], [mark: string, meaning: string]>> = {
  survived: ['✓', 'survived'],
  reported: ['·', 'reported'],
  mishandled: ['✗', 'mishandled'],
  accepted: ['a', 'accepted'],
  warning: ['!', 'warning'],
  runtime: ['n', "Node's own bug"],
  unfired: ['?', 'did not fire'],
  unsupported: ['-', 'unsupported'],
}

export const statusOf = ({ status, deeperKinds }: SweepCell): SweepCell['status'] =>
  deeperKinds && status !== 'accepted' ? 'mishandled' : status

/** Returns every fault that any row has, in the order in which the rows list them. */
export function columnsOf(rows: readonly Pick<SweepRow, 'cells'>[]): string[] {
  const longestFirst = rows.toSorted((a, b) => b.cells.length - a.cells.length)
  return [...new Set(longestFirst.flatMap(({ cells }) => cells.map(({ fault }) => fault)))]
}
