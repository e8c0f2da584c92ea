import type { Verdict } from '../../judge/verdict.ts'
import { failingFinding, hasWarning } from '../causes.ts'
import { coverageLines, describeCounts } from '../coverage.ts'
import { headline, showValue, unexplained } from '../story.ts'
import { commandFor, escapeControls } from '../text.ts'
import { copyable, list, printed, trace } from './blocks.ts'
import { mapTable } from './map-table.ts'
import { type Children, type Markup, markup } from './markup.ts'
import { type FindingLink, siteSources } from './site-sources.ts'
import type { StoredRuns } from './stored-runs.ts'

function expectations(verdict: Verdict): Children {
  const rows = unexplained(verdict).map(
    ({ key, expected, actual }) =>
      markup`<tr><th scope="row">${key}</th><td>${showValue(expected)}</td><td class="actual">${showValue(actual)}</td></tr>`,
  )
  return (
    rows.length > 0 &&
    markup`<table class="expectations"><caption>Expectations that did not hold</caption>
<thead><tr><th scope="col">Key</th><th scope="col">Expected</th><th scope="col">Actual</th></tr></thead><tbody>${rows}</tbody></table>`
  )
}

/** Renders the details of a failure that the sections for the scenario's causes do not already show. */
function ownFailure(verdict: Verdict): Children {
  const { status, reason, sourceExcerpt, error, excerpt, stderr, replay } = verdict
  const isFailed = status === 'failed'
  const isExplained = failingFinding(verdict) && !reason && unexplained(verdict).length === 0
  return [
    reason && markup`<p class="actual">${reason}</p>`,
    printed('In the file', sourceExcerpt),
    expectations(verdict),
    isFailed && !reason && error && markup`<p>The workload reported: ${error.message}</p>`,
    !isExplained && !verdict.trace && trace(excerpt),
    printed('Standard error', stderr),
    isFailed && !isExplained && replay && markup`<h4>Replay</h4>${copyable('the replay command', commandFor(replay))}`,
  ]
}

export function scenarioSection(verdict: Verdict, id: string, runs: StoredRuns, linkTo: FindingLink): Markup {
  const { name, file, status, backend, sweep, unchecked, notes = [], map = [], commandLine } = verdict
  const about = [file !== name && file, backend, sweep && describeCounts(sweep), hasWarning(verdict) && 'with warnings']
  const remarks = [
    ...coverageLines(verdict),
    ...(unchecked ? [`not checked (iofault could not see enough): ${unchecked.join(', ')}`] : []),
    ...notes,
  ]
  return markup`<article class="scenario ${status}" id="${id}">
<h3><span class="badge">${status}</span> ${escapeControls(name)}</h3>
<p class="dim">${about.filter(Boolean).join(' · ')}</p>
${status === 'failed' && !verdict.reason && failingFinding(verdict) && markup`<p>${headline(verdict)}</p>`}
${ownFailure(verdict)}${list(remarks)}${mapTable(map, runs)}${siteSources(verdict.coverage?.sites ?? [], linkTo)}
${verdict.trace && markup`<details><summary>Every call</summary>${trace(verdict.trace, { allLocations: true })}</details>`}
${printed('Command line', commandLine)}
</article>`
}
