import type { SweepCell, SweepRow } from '../judge/verdict.ts'
import { columnsOf, MARKS, statusOf } from './map/cells.ts'
import { type FoldedRow, foldRows } from './map/fold-rows.ts'
import { shortNames, widthOf } from './map/short-names.ts'
import type { Colors } from './report.ts'
import { plural } from './text.ts'

/** The map's indentation takes the other two of 80 columns. */
const WIDTH = 78
/** This limit leaves room for the six faults of a write. */
const WIDEST_LABEL = 36
const MOST_ROWS = 40
const GAP = '  '

interface Line {
  label: string
  cells: SweepCell[]
}

const abbreviated = (fault: string): string =>
  fault.replace(' from here on', '+').replace('short, then ', '½,').replace('short', '½')

/** Limits the number of rows. Rows without a finding are dropped first. */
function shownRows(all: readonly FoldedRow[]): FoldedRow[] {
  const having = (status: SweepCell['status']): FoldedRow[] =>
    all.filter(({ cells }) => cells.some((cell) => statusOf(cell) === status))
  const mishandled = having('mishandled').slice(0, MOST_ROWS)
  const kept = new Set(
    [...new Set([...mishandled, ...having('warning'), ...all])].slice(0, MOST_ROWS + mishandled.length),
  )
  return all.filter((row) => kept.has(row))
}

function labelled(rows: readonly FoldedRow[]): Line[] {
  const room = WIDEST_LABEL - Math.max(...rows.map(({ op, calls }) => `${op}  ${calls}`.length))
  const names = shortNames(
    rows.map(({ path }) => path),
    room,
  )
  return rows.map(({ op, path, calls, cells }) => ({ label: `${op} ${names.get(path)} ${calls}`, cells }))
}

/** Each op has its own faults, so rows whose columns do not fit beside the others go into another table. */
function inTables(lines: readonly Line[], room: number): Line[][] {
  const fits = (some: readonly Line[]): boolean => columnsOf(some).map(abbreviated).join(GAP).length <= room
  const parts = lines.flatMap(({ label, cells }) => {
    const split: Line[] = []
    for (const cell of cells) {
      const last = split.at(-1)
      if (last && fits([{ label, cells: [...last.cells, cell] }])) last.cells.push(cell)
      else split.push({ label, cells: [cell] })
    }
    return split
  })
  const tables: Line[][] = []
  for (const part of parts.toSorted((a, b) => b.cells.length - a.cells.length)) {
    const table = tables.find((each) => fits([...each, part]))
    if (table) table.push(part)
    else tables.push([part])
  }
  return tables.map((table) => parts.filter((part) => table.includes(part)))
}

function tableLines(lines: readonly Line[], labelWidth: number, colors: Colors): string[] {
  const { green, red, yellow, dim } = colors
  const paint = {
    survived: green,
    mishandled: red,
    reported: String,
    accepted: dim,
    warning: yellow,
    runtime: yellow,
    unfired: yellow,
    unsupported: dim,
  }
  const columns = columnsOf(lines)
  const rows = lines.map(({ label, cells }) => {
    const marks = columns.map((fault) => {
      const cell = cells.find((each) => each.fault === fault)
      return (cell ? paint[statusOf(cell)](MARKS[statusOf(cell)][0]) : ' ') + ' '.repeat(abbreviated(fault).length - 1)
    })
    return [label + ' '.repeat(labelWidth - widthOf(label)), ...marks].join(GAP).trimEnd()
  })
  return [dim([' '.repeat(labelWidth), ...columns.map(abbreviated)].join(GAP)), ...rows]
}

function legendLines(rows: readonly FoldedRow[]): string[] {
  const used = new Set<string>(rows.flatMap(({ cells }) => cells.map(statusOf)))
  const heads = columnsOf(rows).map(abbreviated).join()
  const items = [
    ...Object.entries(MARKS).flatMap(([status, words]) => (used.has(status) ? words.join(' ') : [])),
    ...(heads.includes('½') ? ['½ cut short'] : []),
    ...(heads.includes('+') ? ['+ and all later calls'] : []),
    ...(rows.some(({ calls }) => calls.includes('+')) ? ['+N the same for N more calls'] : []),
  ]
  const lines: string[] = []
  for (const item of items) {
    const joined = `${lines.at(-1)}   ${item}`
    if (lines.length > 0 && joined.length <= WIDTH) lines[lines.length - 1] = joined
    else lines.push(item)
  }
  return lines
}

/** Draws a sweep as a table, with a row for each call and a column for each fault. */
export function mapLines(map: readonly SweepRow[], colors: Colors): string[] {
  const all = foldRows(map)
  const rows = shownRows(all)
  const lines = labelled(rows)
  const labelWidth = Math.max(...lines.map(({ label }) => widthOf(label)))
  return [
    ...inTables(lines, WIDTH - labelWidth - GAP.length).flatMap((table) => tableLines(table, labelWidth, colors)),
    ...(all.length > rows.length
      ? [`and ${plural(all.length - rows.length, 'more row')}; the html reporter shows all`]
      : []),
    ...legendLines(rows).map(colors.dim),
  ]
}
