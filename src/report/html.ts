import type { SweepCell, SweepRow, Verdict } from '../harness/verdict.ts'
import { describeCounts } from './coverage.ts'
import { hasWarning } from './failing.ts'
import { STYLE } from './html-style.ts'
import { columnsOf, MARKS, statusOf } from './map/cells.ts'
import { NO_COLORS, type Reporter, summaryOf } from './report.ts'
import { headline, storyLines } from './story.ts'
import { duration, escapeControls, escapeMarkup } from './text.ts'
import { traceLines } from './trace-lines.ts'

const STATUS_MARKS = { passed: '✓', failed: '✗', invalid: '!', skipped: '–' }

const line = (text: string): string => escapeMarkup(escapeControls(text))
const block = (lines: readonly string[]): string =>
  lines.length > 0 ? `<pre>${escapeMarkup(lines.join('\n'))}</pre>` : ''
const badge = ({ status }: Verdict): string => `<span class="${status}">${STATUS_MARKS[status]}&nbsp;${status}</span>`
const callName = ({ op, path, nth }: SweepRow): string => `${op} ${path} #${nth}`

function describeCell(cell: SweepCell): string {
  const { status, kinds, deeperKinds } = cell
  const deeper = deeperKinds ? `; with a second fault, ${deeperKinds.join(', ')}` : ''
  return MARKS[status][1] + (kinds ? `: ${kinds.join(', ')}` : '') + deeper
}

function detail(id: string, row: SweepRow, cell: SweepCell): string {
  const { excerpt = [], replayScenario } = cell
  return [
    `<div class="detail" id="${id}"><a class="close" href="#closed">Close</a>`,
    `<h3>${line(`${callName(row)}, ${cell.fault}`)} — <span class="${statusOf(cell)}">${line(describeCell(cell))}</span></h3>`,
    replayScenario ? block(traceLines(excerpt, NO_COLORS)) : '<p>This fault was not tested, so it has no trace.</p>',
    replayScenario
      ? `<p>To replay it, save this in the folder where the sweep ran:</p>${block([replayScenario.trimEnd()])}`
      : '',
    '</div>',
  ].join('')
}

function sweepMap(map: readonly SweepRow[], prefix: string): string {
  const columns = columnsOf(map)
  const details: string[] = []
  const rows = map.map((row) => {
    const cells = columns.map((fault) => {
      const cell = row.cells.find((each) => each.fault === fault)
      if (!cell) return '<td></td>'
      const id = `${prefix}-${details.length}`
      details.push(detail(id, row, cell))
      const label = line(`${fault}: ${describeCell(cell)}`)
      return `<td class="${statusOf(cell)}"><a href="#${id}" title="${label}" aria-label="${label}">${MARKS[statusOf(cell)][0]}</a></td>`
    })
    return `<tr><th scope="row">${line(callName(row))}</th>${cells.join('')}<td class="place dim">${line(row.location ?? '')}</td></tr>`
  })
  const legend = Object.entries(MARKS).map(
    ([status, [mark, meaning]]) => `<span><b class="${status}">${mark}</b> ${line(meaning)}</span>`,
  )
  return [
    `<h3>Calls against faults</h3><p class="legend">${legend.join(' ')}<span class="dim">Choose a cell for its trace and scenario.</span></p>`,
    `<div class="scroll"><table class="map"><thead><tr><td></td>${columns.map((fault) => `<th scope="col">${line(fault)}</th>`).join('')}<td></td></tr></thead>`,
    `<tbody>${rows.join('\n')}</tbody></table></div>`,
    ...details,
  ].join('\n')
}

function section(verdict: Verdict, id: string): string {
  const { name, file, backend, sweep, map = [], findings = [] } = verdict
  const story = storyLines(verdict)
  if (story.length === 0 && map.length === 0) return ''
  const facts = [file, backend, sweep && describeCounts(sweep)].filter(Boolean).join(' · ')
  const replays = findings.map(({ kind, location, replayScenario }) =>
    replayScenario
      ? `<details><summary>Scenario for ${line(location ? `${kind} at ${location}` : kind)}</summary>${block([replayScenario.trimEnd()])}</details>`
      : '',
  )
  const heading = `<h2>${badge(verdict)} ${line(name)}</h2><div class="dim">${line(facts)}</div>`
  return `<section id="${id}">${heading}${block(story)}${replays.join('')}${map.length > 0 ? sweepMap(map, id) : ''}</section>`
}

/** One page that needs nothing else. */
export const html: Reporter = (report) => {
  const rank = ({ status }: Verdict): number => ['failed', 'invalid', 'skipped', 'passed'].indexOf(status)
  const verdicts = report.verdicts.toSorted((a, b) => rank(a) - rank(b))
  const sections = verdicts.map((verdict, index) => section(verdict, `s${index}`))
  const rows = verdicts.map((verdict, index) => {
    const name = sections[index] ? `<a href="#s${index}">${line(verdict.name)}</a>` : line(verdict.name)
    const cells = [
      badge(verdict),
      name,
      verdict.backend ?? '',
      verdict.status === 'passed' ? (hasWarning(verdict) ? 'with warnings' : '') : escapeMarkup(headline(verdict)),
    ]
    return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`
  })
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>iofault: ${summaryOf(report)}</title>
<style>${STYLE}</style>
<body>
<h1>iofault report</h1>
<p>${summaryOf(report)} <span class="dim">in ${duration(report.durationMs ?? 0)}</span></p>
<div class="scroll"><table><thead><tr><th>Status</th><th>Scenario</th><th>Backend</th><th>Why</th></tr></thead>
<tbody>${rows.join('\n')}</tbody></table></div>
${sections.join('\n')}
</body>
</html>
`
}
