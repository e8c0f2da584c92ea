import type { SweepCell, SweepRow } from '../harness/verdict.ts'
import type { Colors } from './report.ts'
import { escapeControls, plural } from './text.ts'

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

const MOST_ROWS = 40
const WIDEST_PATH = 36

export const statusOf = (cell: SweepCell): SweepCell['status'] =>
  cell.deeperKinds && cell.status !== 'accepted' ? 'mishandled' : cell.status

/** Each fault that any row has, in the order in which a row lists them. */
export function columnsOf(rows: readonly SweepRow[]): string[] {
  const longestFirst = rows.toSorted((a, b) => b.cells.length - a.cells.length)
  return [...new Set(longestFirst.flatMap(({ cells }) => cells.map(({ fault }) => fault)))]
}

const abbreviated = (fault: string): string =>
  fault.replace(' from here on', '+').replace('short, then ', '½,').replace('short', '½')

/** Neighbours on one file that fared alike become one row. */
function merged(rows: readonly SweepRow[]): (SweepRow & { last: number })[] {
  const keyOf = ({ op, path, cells }: SweepRow): string =>
    String([op, path, cells.map((cell) => cell.fault + statusOf(cell))])
  const result: (SweepRow & { last: number })[] = []
  for (const row of rows) {
    const alike = result.slice(-2).find((earlier) => keyOf(earlier) === keyOf(row) && earlier.location === row.location)
    if (alike) alike.last = row.nth
    else result.push({ ...row, last: row.nth })
  }
  return result
}

/** Cuts a long path at its start or else in its middle, but never so that it reads as another does. */
function shortNames(paths: readonly string[]): Map<string, string> {
  const whole = new Map(paths.map((path) => [path, escapeControls(path)]))
  const cut = (name: string, head: number): string =>
    name.length > WIDEST_PATH ? `${name.slice(0, head)}…${name.slice(head + 1 - WIDEST_PATH)}` : name
  const isOwn = (name: string, head: number): boolean =>
    [...whole.values()].every((other) => other === name || cut(other, head) !== cut(name, head))
  const shorten = (name: string): string => {
    const head = [0, WIDEST_PATH / 2].find((length) => isOwn(name, length))
    return head === undefined ? name : cut(name, head)
  }
  return new Map([...whole].map(([path, name]) => [path, shorten(name)]))
}

/** A sweep's calls against its faults. */
export function mapLines(map: readonly SweepRow[], colors: Colors): string[] {
  const all = merged(map)
  const isNotable = ({ cells }: SweepRow): boolean => cells.some((cell) => statusOf(cell) === 'mishandled')
  const kept = new Set([...all.filter(isNotable), ...all].slice(0, MOST_ROWS + all.filter(isNotable).length))
  const rows = all.filter((row) => kept.has(row)).slice(0, 2 * MOST_ROWS)
  const columns = columnsOf(rows)
  const names = shortNames(rows.map(({ path }) => path))
  const labels = rows.map(
    ({ op, path, nth, last }) => `${op} ${names.get(path)} #${nth}${last > nth ? `..${last}` : ''}`,
  )
  const width = Math.max(...labels.map((label) => label.length))
  const paint = {
    survived: colors.green,
    mishandled: colors.red,
    reported: String,
    accepted: colors.dim,
    warning: colors.yellow,
    runtime: colors.yellow,
    unfired: colors.yellow,
    unsupported: colors.dim,
  }
  const lines = rows.map(({ cells }, index) => {
    const marks = columns.map((fault) => {
      const cell = cells.find((each) => each.fault === fault)
      return (cell ? paint[statusOf(cell)](MARKS[statusOf(cell)][0]) : ' ') + ' '.repeat(abbreviated(fault).length - 1)
    })
    return `${labels[index]?.padEnd(width)}  ${marks.join('  ')}`.trimEnd()
  })
  const used = new Set(rows.flatMap(({ cells }) => cells.map(statusOf)))
  const heads = columns.map(abbreviated).join('  ')
  const legend = [
    ...Object.entries(MARKS).flatMap(([status, words]) =>
      used.has(status as SweepCell['status']) ? words.join(' ') : [],
    ),
    ...(heads.includes('½') ? ['½ cut short'] : []),
    ...(heads.includes('+') ? ['+ from here on'] : []),
  ]
  const more =
    all.length > rows.length ? [`and ${plural(all.length - rows.length, 'more row')}; the html reporter shows all`] : []
  return [colors.dim(`${' '.repeat(width)}  ${heads}`), ...lines, ...more, colors.dim(legend.join('   '))]
}
