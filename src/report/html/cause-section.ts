import { describeRule } from '../../faults/rule.ts'
import type { HaltDetails } from '../../judge/finding.ts'
import { callersOf, labelOf, locationLines, otherFilesOf, replayArguments } from '../cause-story.ts'
import type { Cause, ReportedFinding } from '../causes.ts'
import { whyNotFailing } from '../causes.ts'
import { haltMoment, haltOccurs } from '../halt-lines.ts'
import { expectedOf } from '../kinds.ts'
import { parseLocation } from '../source-lines.ts'
import { describeOffset, isBareOffset } from '../stripped-frames.ts'
import { commandFor, escapeControls } from '../text.ts'
import { copyable, facts, list, printed, source, trace } from './blocks.ts'
import { type Children, type Markup, markup } from './markup.ts'

const LINES_AROUND = 3

/** Returns the values by which the page can filter a cause. A cause matches if any of its findings does. */
export function facetsOf({ level, findings, verdict }: Cause): Record<'severity' | 'kind' | 'file', string[]> {
  const fileOf = ({ location }: ReportedFinding): string =>
    parseLocation(location)?.file ?? verdict.file ?? verdict.name
  return {
    severity: [level],
    kind: findings.map(({ kind }) => escapeControls(kind)),
    file: findings.map((finding) => escapeControls(fileOf(finding))),
  }
}

function onDisk(halt: HaltDetails | undefined): Children {
  if (!halt) return undefined
  return markup`<div class="disk">
<div><h4>Had reached the disk</h4>${list(halt.kept) || markup`<p>No change to these files</p>`}</div>
<div class="lost"><h4>Had not reached the disk</h4>${list(halt.lost) || markup`<p>Nothing was pending</p>`}</div>
</div>`
}

const faultsOf = ({ faults = [] }: ReportedFinding): Children =>
  faults.length > 0 && markup`<code>${faults.map(describeRule).join(', ')}</code>`

function replay(finding: ReportedFinding, command: string[] | undefined): Children {
  const { replayScenario } = finding
  const args = replayArguments(finding) ?? command
  return [
    args && markup`<h4>Replay</h4>${copyable('the replay command', commandFor(args))}`,
    replayScenario &&
      markup`<details><summary>Scenario that fails until this is fixed</summary>${copyable('the scenario', replayScenario.trimEnd())}</details>`,
  ]
}

function furtherSymptom(finding: ReportedFinding, { findings: [first], verdict }: Cause): Markup {
  const { message, location, halt } = finding
  return markup`<b>${labelOf(finding, verdict)}</b>: ${message} <span class="dim">${locationLines(finding)} ${halt && haltMoment(halt)}</span> ${faultsOf(finding)}
${location !== first.location && source(location, 0)}${halt?.at !== first.halt?.at && onDisk(halt)}${replay(finding, undefined)}`
}

/** `scenarioId` is the anchor of the cause's scenario. */
export function causeSection(cause: Cause, id: string, scenarioId: string): Markup {
  const { level, verdict, findings } = cause
  const [first, ...others] = findings
  const { kind, message, location, halt, occurs, stderr, excerpt } = first
  const callers = callersOf(first)
  const known = facts({
    Expected: expectedOf(kind),
    Actual: markup`<span class="actual">${message}</span>`,
    'Reason for the warning': first.reason,
    'Also affects': otherFilesOf(first),
    Test: first.test && escapeControls(first.test),
    Halt: halt && haltMoment(halt),
    Faults: faultsOf(first),
    'In practice': halt ? haltOccurs(halt) : occurs,
    Fix: halt?.fix,
    Seen: locationLines({ ...first, location: undefined })[0],
    'Called from': callers.length > 0 && markup`<code>${callers.join('\n')}</code>`,
    Scenario: markup`<a href="#${scenarioId}">${escapeControls(verdict.name)}</a>`,
  })
  return markup`<article class="cause ${level}" id="${id}" data-facets="${JSON.stringify(facetsOf(cause))}">
<h3><span class="badge">${whyNotFailing(first, verdict) ?? 'error'}</span> ${kind} ${first.id && markup`<a class="dim" href="#${id}">${first.id}</a>`}</h3>
<details ${level !== 'accepted' && 'open'}><summary>${isBareOffset(location) ? describeOffset(first) : (location ?? first.path ?? 'Details')}</summary>
<div class="halves"><div>${known}</div><div>${source(location, LINES_AROUND)}${onDisk(halt)}</div></div>
${trace(excerpt)}${printed('Standard error', stderr)}${replay(first, verdict.replay)}
${others.length > 0 && markup`<h4>Other symptoms</h4>${list(others.map((other) => furtherSymptom(other, cause)))}`}
</details></article>`
}
