// This file renders the call sites of `iofault test`: a table of counts, and each file's source with its sites marked.
import { type CoveredSite, SITE_STATUSES } from '../../judge/verdict.ts'
import { SourceFiles } from '../../locate/source-file.ts'
import { groupBy } from '../../run/group-by.ts'
import { countsOf, SITE_LABELS, siteRows } from '../site-counts.ts'
import { escapeControls } from '../text.ts'
import { type Children, type Markup, markup } from './markup.ts'

/** If a file has more lines, as a bundle may, only the lines around its call sites are shown. */
const MOST_LINES = 3000
const LINES_AROUND = 5
const LONGEST_LINE = 400

/** Returns a link to the finding with this id, if the page has that finding. */
export type FindingLink = (id: string) => Children

function sourceLine(number: number, text: string, site: CoveredSite | undefined, linkTo: FindingLink): Markup {
  const shown =
    escapeControls(text.slice(0, LONGEST_LINE).replaceAll('\t', '  ')) + (text.length > LONGEST_LINE ? '…' : '')
  const mark =
    site &&
    markup`<span class="mark"><span class="badge">${SITE_LABELS[site.status]}</span>${site.findings.map((id) => [' ', linkTo(id)])}</span>`
  return markup`<div class="${site && `site ${site.status}`}"><span class="number">${number}</span><code>${shown}</code>${mark}</div>`
}

function sourceOf(file: string, sites: readonly CoveredSite[], linkTo: FindingLink): Markup {
  // A stored report may be rendered where the file is missing. Only the sites' line numbers are shown then.
  const lines = new SourceFiles().get(file)?.lines
  const byLine = new Map(sites.map((site) => [site.line, site]))
  const isShown = (number: number): boolean =>
    (lines?.length ?? 0) <= MOST_LINES || sites.some(({ line }) => Math.abs(line - number) <= LINES_AROUND)
  const numbers = new Set([...(lines ?? []).map((_, index) => index + 1).filter(isShown), ...byLine.keys()])
  const rows = [...numbers].map((number) => sourceLine(number, lines?.[number - 1] ?? '', byLine.get(number), linkTo))
  const counts = countsOf(sites).flatMap((count, column) =>
    count > 0 ? `${count} ${Object.values(SITE_LABELS)[column]}` : [],
  )
  return markup`<details class="file" ${sites.some(({ findings }) => findings.length > 0) && 'open'}><summary>${escapeControls(file)} <span class="dim">${counts.join(', ')}</span></summary><div class="source">${rows}</div></details>\n`
}

export function siteSources(sites: readonly CoveredSite[], linkTo: FindingLink): Children {
  if (sites.length === 0) return undefined
  const rows = siteRows(sites).map(
    ([name, counts]) =>
      markup`<tr><th scope="row">${escapeControls(name)}</th>${counts.map((count) => markup`<td>${count}</td>`)}</tr>`,
  )
  return markup`<table class="sites"><caption>Call sites</caption>
<thead><tr><th scope="col">File</th>${SITE_STATUSES.map((status) => markup`<th scope="col">${SITE_LABELS[status]}</th>`)}</tr></thead><tbody>${rows}</tbody></table>
${[...groupBy(sites, ({ file }) => file)].map(([file, own]) => sourceOf(file, own, linkTo))}`
}
