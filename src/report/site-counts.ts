// This file counts the call sites of `iofault test` for each source file.
import { type CoveredSite, SITE_STATUSES } from '../judge/verdict.ts'
import { groupBy } from '../run/group-by.ts'
import { widthOf } from './map/short-names.ts'
import type { Colors } from './report.ts'
import { escapeControls, withCommas } from './text.ts'

export const SITE_LABELS: Readonly<Record<CoveredSite['status'], string>> = {
  mishandled: 'mishandled',
  doubtful: 'doubtful',
  handled: 'handled',
  'not-reached': 'not reached',
}

const WIDEST_NAME = 60
const MOST_LISTED = 20

/** Returns a count for each status, in the order of `SITE_STATUSES`. */
export const countsOf = (sites: readonly CoveredSite[]): number[] =>
  SITE_STATUSES.map((status) => sites.filter((site) => site.status === status).length)

/** Returns a row for each file, and a row of totals if there are several files. */
export function siteRows(sites: readonly CoveredSite[]): [name: string, counts: number[]][] {
  const rows = [...groupBy(sites, ({ file }) => file)].map(([file, own]): [string, number[]] => [file, countsOf(own)])
  return rows.length > 1 ? [...rows, ['all files', countsOf(sites)]] : rows
}

function unreachedLines(sites: readonly CoveredSite[]): string[] {
  const unreached = sites.filter(({ status }) => status === 'not-reached')
  const more = unreached.length - MOST_LISTED
  return [
    ...unreached.slice(0, MOST_LISTED).map(({ file, line }) => `not reached: ${escapeControls(file)}:${line}`),
    ...(more > 0 ? [`and ${withCommas(more)} more; the html reporter shows all`] : []),
  ]
}

export function siteLines(sites: readonly CoveredSite[], { red, yellow, green, dim }: Colors): string[] {
  const rows = siteRows(sites).map(([name, counts]) => ({ name: escapeControls(name), counts }))
  const heading = 'call sites'
  const width = Math.min(WIDEST_NAME, Math.max(heading.length, ...rows.map(({ name }) => widthOf(name))))
  const labels = SITE_STATUSES.map((status) => SITE_LABELS[status])
  const cell = (count: number, column: number): string => {
    const paint = count === 0 ? dim : ([red, yellow, green][column] ?? String)
    return paint(withCommas(count).padStart(labels[column]?.length ?? 0))
  }
  return [
    dim([heading.padEnd(width), ...labels].join('  ')),
    ...rows.map(({ name, counts }) =>
      [name + ' '.repeat(Math.max(0, width - widthOf(name))), ...counts.map(cell)].join('  '),
    ),
    ...unreachedLines(sites).map(dim),
  ]
}
