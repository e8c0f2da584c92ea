import { createHash } from 'node:crypto'
import type { Verdict } from '../judge/verdict.ts'
import { allCauses, type Cause, isExpected } from './causes.ts'
import { countsByLevel, nextSteps } from './closing.ts'
import { copyable, TRACE_HEAD } from './html/blocks.ts'
import { causeSection, facetsOf } from './html/cause-section.ts'
import { type Children, Markup, markup } from './html/markup.ts'
import { scenarioSection } from './html/scenario-section.ts'
import { SCRIPT } from './html/script.ts'
import { StoredRuns } from './html/stored-runs.ts'
import { STYLE } from './html/style.ts'
import { type Report, type Reporter, summaryOf } from './report.ts'
import { duration, withCommas } from './text.ts'

const SCRIPT_HASH = createHash('sha256').update(SCRIPT).digest('base64')
const POLICY = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${SCRIPT_HASH}'`

const RUN_DIALOG = markup`<dialog aria-labelledby="run"><button id="close" type="button">Close</button><h2 id="run">Run</h2><p id="result"></p>
<p id="untested">This fault was not tested, so it has no trace.</p>
<div id="tested"><table class="trace"><caption>Trace</caption>${TRACE_HEAD}<tbody></tbody></table>
<p>To replay it, save this in the folder where the sweep ran, and give it to <kbd>npx iofault run</kbd>:</p>${copyable('the scenario', '')}</div></dialog>`

function totals(report: Report): Markup {
  const { error, warning, accepted } = countsByLevel(report)
  const sweeps = report.verdicts.flatMap(({ sweep }) => sweep ?? [])
  const total = (count: number, label: string, tone: string): Markup =>
    markup`<li class="${count > 0 ? tone : 'plain'}"><b>${withCommas(count)}</b> ${count === 1 ? label.replace(/s$/, '') : label}</li>`
  const sum = (key: 'runs' | 'calls'): number => sweeps.reduce((all, counts) => all + counts[key], 0)
  return markup`<ul class="totals">${[
    total(error, 'Errors', 'error'),
    total(warning, 'Warnings', 'warning'),
    accepted > 0 && total(accepted, 'Accepted', 'plain'),
    total(report.verdicts.length, 'Scenarios', 'plain'),
    sweeps.length > 0 && [total(sum('calls'), 'Calls', 'plain'), total(sum('runs'), 'Runs', 'plain')],
  ]}</ul>`
}

function filter(causes: readonly Cause[]): Markup {
  const facets = causes.map(facetsOf)
  const choice = (name: keyof (typeof facets)[number], label: string): Markup => {
    const options = [...new Set(facets.flatMap((each) => each[name]))].map(
      (value) => markup`<option value="${value}">${value}</option>`,
    )
    return markup`<div><label for="by-${name}">${label}</label> <select id="by-${name}" name="${name}"><option value="">all</option>${options}</select></div>`
  }
  const choices = [choice('severity', 'Severity'), choice('kind', 'Kind'), choice('file', 'File')]
  return markup`<div id="filter" role="search" hidden>${choices}<span id="shown" class="dim" role="status"></span></div>`
}

function linkToFinding(id: string, causes: readonly Cause[]): Children {
  const index = causes.findIndex((cause) => cause.findings.some((finding) => finding.id === id))
  return (
    index >= 0 &&
    markup`<a href="#cause-${index + 1}">${causes[index]?.findings.find((finding) => finding.id === id)?.kind}</a>`
  )
}

function findings(causes: readonly Cause[], verdicts: readonly Verdict[]): Children {
  const sections = causes.map((cause, index) =>
    causeSection(cause, `cause-${index + 1}`, `scenario-${verdicts.indexOf(cause.verdict) + 1}`),
  )
  return causes.length > 0 && markup`<h2>Findings</h2>${filter(causes)}${sections}`
}

/** Produces one self-contained page. */
export const html: Reporter = (report) => {
  const rank = ({ status }: Verdict): number => ['failed', 'invalid', 'skipped', 'passed'].indexOf(status)
  const verdicts = report.verdicts.toSorted((a, b) => rank(a) - rank(b))
  const runs = new StoredRuns()
  const causes = allCauses(verdicts).filter((cause) => !isExpected(cause) || cause.findings[0].saved)
  const scenarios = verdicts.map((verdict, index) =>
    scenarioSection(verdict, `scenario-${index + 1}`, runs, (id) => linkToFinding(id, causes)),
  )
  const time = report.durationMs !== undefined && ` in ${duration(report.durationMs)}`
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<title>iofault: ${summaryOf(report)}</title>
<style>${new Markup(STYLE)}</style>
<body>
<header><h1>iofault report</h1>
<p>${summaryOf(report)}<span class="dim">${time}</span></p>
${totals(report)}
<p class="dim">${nextSteps(report).join(' · ')}</p></header>
<main>${findings(causes, verdicts)}<h2>Scenarios</h2>${scenarios}
<p id="spoken" class="unseen" role="status"></p></main>
${RUN_DIALOG}
<script id="runs" type="application/json">${runs.toMarkup()}</script>
<script>${new Markup(SCRIPT)}</script>
</body>
</html>
`.html
}
