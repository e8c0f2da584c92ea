import type { Finding } from '../checks/finding.ts'
import { describeRule } from '../faults/rule.ts'
import type { Story, Verdict } from '../harness/verdict.ts'
import { whyNotFailing } from './failing.ts'
import { haltLines } from './halt-lines.ts'
import type { Colors } from './report.ts'
import { commandFor, escapeControls, escapedLines, indent, plural } from './text.ts'
import { traceLines } from './trace-lines.ts'

type Told = Finding & Story

/** The findings of one bug, the worst first. */
export type Cause = [Told, ...Told[]]

const MOST_FRAMES = 5

/** A finding of an earlier release has no `cause`, and stands alone. */
export function byCause(findings: readonly Told[]): Cause[] {
  const causes = new Map<unknown, Cause>()
  for (const finding of findings) {
    const key = finding.cause ?? finding
    causes.set(key, [...(causes.get(key) ?? []), finding] as Cause)
  }
  return [...causes.values()]
}

function headingOf(finding: Told, verdict: Verdict, colors: Colors): string[] {
  const { kind, severity, message } = finding
  const whyNot = whyNotFailing(finding, verdict)
  const failing = severity === 'warning' ? `${kind} (warning, strict)` : kind
  const label = whyNot ? colors.yellow(`${kind} (${whyNot})`) : colors.bold(colors.red(failing))
  const [first, ...rest] = escapedLines(message)
  return [`${label}: ${first}`, ...indent(rest)]
}

/** The frames that led to its location. */
function callersOf({ location, stack = [] }: Told): string[] {
  const callers = stack.slice(stack.indexOf(location ?? '') + 1)
  return callers.slice(0, MOST_FRAMES).map((frame) => `from ${escapeControls(frame)}`)
}

function placeOf({ location, process, count }: Told): string[] {
  const parts = [
    location && `at ${location}`,
    process && `in the process ${process}`,
    count && `in ${plural(count, 'run')}`,
  ]
  return parts.some(Boolean) ? [escapeControls(parts.filter(Boolean).join(', '))] : []
}

function faultsOf({ faults, replayScenario }: Told): string[] {
  return replayScenario && faults ? [`faults: [${escapeControls(faults.map(describeRule).join(', '))}]`] : []
}

const replayOf = ({ saved }: Told): string[] => (saved ? [`replay: ${commandFor(['run', saved])}`] : [])

/** What a further symptom has that the first does not. */
function furtherLines(finding: Told, first: Told, verdict: Verdict, colors: Colors): string[] {
  const [heading, ...rest] = headingOf(finding, verdict, colors)
  const place = finding.location === first.location ? [] : placeOf(finding)
  const faults = String(faultsOf(finding)) === String(faultsOf(first)) ? [] : faultsOf(finding)
  return [`also ${heading}`, ...rest, ...indent([...place, ...faults, ...replayOf(finding)])]
}

/** One bug: its worst symptom in full, and then the others. */
export function causeLines([first, ...others]: Cause, verdict: Verdict, colors: Colors): string[] {
  const { occurs, excerpt = [], replayScenario, stderr } = first
  const paragraphs = [
    // Only a finding with a scenario of its own has a run of its own to show.
    replayScenario ? traceLines(excerpt, colors) : [],
    stderr ? ['standard error:', ...indent(escapedLines(stderr))] : [],
    replayOf(first),
    others.flatMap((finding) => furtherLines(finding, first, verdict, colors)),
  ]
  return [
    ...headingOf(first, verdict, colors),
    ...indent([
      ...placeOf(first),
      ...indent(callersOf(first)).map(colors.dim),
      ...(first.halt ? haltLines(first.halt) : []),
      ...faultsOf(first),
      ...(occurs ? [`in practice: ${escapeControls(occurs)}`] : []),
      ...paragraphs.flatMap((lines) => (lines.length > 0 ? ['', ...lines] : [])),
    ]),
  ]
}
