import type { SweepCell, SweepRow } from '../../judge/verdict.ts'
import { groupBy } from '../../run/group-by.ts'
import { statusOf } from './cells.ts'

/** A folded row stands for one or more calls that have the same op and the same results. */
export interface FoldedRow {
  op: string
  /** The row shows the path of its first call. */
  path: string
  /** The calls are written as `#2`, `#1..12` or `#1 +40`. The last form means the first call and 40 more. */
  calls: string
  cells: SweepCell[]
}

/** Up to this many files with the same results keep a row each. If there are more, they share one row. */
const MOST_FILES_ALIKE = 4

const resultOf = ({ op, cells }: SweepRow): string => String([op, cells.map((cell) => cell.fault + statusOf(cell))])
const fileOf = ({ op, path }: SweepRow): string => `${op} ${path}`

/** Returns the folded rows in the order of their first calls. */
export function foldRows(map: readonly SweepRow[]): FoldedRow[] {
  const onFile = groupBy(map, fileOf)
  const order = new Map(map.map((row, index) => [row, index]))
  const groups = [...groupBy(map, resultOf).values()].flatMap((alike) => {
    const byFile = groupBy(alike, fileOf)
    return byFile.size > MOST_FILES_ALIKE ? [alike] : [...byFile.values()]
  }) as [SweepRow, ...SweepRow[]][]
  return groups
    .sort(([a], [b]) => Number(order.get(a)) - Number(order.get(b)))
    .map((rows) => {
      const [first] = rows
      const { op, path, nth, cells } = first
      const last = (rows.at(-1) as SweepRow).nth
      const between = onFile.get(fileOf(first))?.filter((row) => row.nth >= nth && row.nth <= last)
      const isRange = between?.length === rows.length && rows.every((row) => row.path === path)
      const others = isRange ? `..${last}` : ` +${rows.length - 1}`
      return { op, path, cells, calls: `#${nth}${rows.length > 1 ? others : ''}` }
    })
}
