import type { SweepCell, SweepRow } from '../../judge/verdict.ts'
import { columnsOf, MARKS, statusOf } from '../map/cells.ts'
import { plural } from '../text.ts'
import { type Children, type Markup, markup } from './markup.ts'
import type { StoredRuns } from './stored-runs.ts'

/** A map with more rows starts collapsed, so that the page does not wait for its layout. */
const MOST_ROWS_OPEN = 100

function describeCell(cell: SweepCell): string {
  const { kinds, deeperKinds } = cell
  const found = [kinds?.join(', '), deeperKinds && `with a second fault, ${deeperKinds.join(', ')}`]
    .filter(Boolean)
    .join('; ')
  return `${cell.fault}: ${MARKS[statusOf(cell)][1]}${found && ` (${found})`}`
}

function tableRow({ op, path, nth, location, cells }: SweepRow, columns: readonly string[], runs: StoredRuns): Markup {
  const marks = columns.map((fault) => {
    const cell = cells.find((each) => each.fault === fault)
    if (!cell) return markup`<td></td>`
    const status = statusOf(cell)
    return markup`<td><button class="${status}" tabindex="-1" data-run="${runs.add(cell)}" aria-label="${describeCell(cell)}">${MARKS[status][0]}</button></td>`
  })
  const isQuiet = cells.every(({ kinds, deeperKinds }) => !kinds && !deeperKinds)
  return markup`<tr class="${isQuiet && 'quiet'}"><th scope="row">${op} ${path} #${nth}</th>${marks}<td class="place dim">${location}</td></tr>\n`
}

/** Renders a sweep as a table, with a row for each call and a column for each fault. */
export function mapTable(map: readonly SweepRow[], runs: StoredRuns): Children {
  if (map.length === 0) return undefined
  const columns = columnsOf(map)
  const used = new Set(map.flatMap(({ cells }) => cells.map(statusOf)))
  const legend = [...used].map(
    (status) => markup`<span><b class="${status}">${MARKS[status][0]}</b> ${MARKS[status][1]}</span> `,
  )
  return markup`<details class="map" ${map.length <= MOST_ROWS_OPEN && 'open'}><summary>Map of ${plural(map.length, 'call')} against their faults</summary>
<p class="legend">${legend}<label><input type="checkbox"> Only calls with findings</label></p>
<p class="dim">A cell opens its run. Arrow keys move between cells.</p>
<div class="scroll"><table><thead><tr><th scope="col">Call</th>${columns.map((fault) => markup`<th scope="col">${fault}</th>`)}<th scope="col">Made at</th></tr></thead>
<tbody>${map.map((row) => tableRow(row, columns, runs))}</tbody></table></div></details>`
}
