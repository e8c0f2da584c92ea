import type { Mismatch } from '../judge/settings.ts'
import type { Verdict } from '../judge/verdict.ts'
import { causeLines, hasOwnRun } from './cause-story.ts'
import { causesOf, failingFinding, hasWarning, type Level, whyNotFailing } from './causes.ts'
import { coverageLines } from './coverage.ts'
import { type Colors, NO_COLORS } from './report.ts'
import { commandFor, escapeControls, escapedLines, indent, messageLines } from './text.ts'
import { traceLines } from './trace-lines.ts'

const MOST_MISMATCHES = 10
const WARNINGS_NOTE = 'warnings fail only with --strict or checks.strict; see node_modules/iofault/docs/warnings.md'

export function showValue(value: unknown): string {
  if (value === null) return 'nothing'
  const isProse =
    typeof value === 'string' && /^(a (file of|link to|directory|special)|absent$|\(not visible)/.test(value)
  return escapeControls(isProse ? value : JSON.stringify(value))
}

function describeMismatch({ key, expected, actual }: Mismatch): string {
  return `expect.${escapeControls(key)}: expected ${showValue(expected)}, got ${showValue(actual)}`
}

/** Returns the mismatches that no finding already explains. */
export function unexplained({ mismatches = [] }: Verdict): Mismatch[] {
  return mismatches.filter(
    ({ key, expected, actual }) =>
      key !== 'findings' || (expected as string[]).some((kind) => !(actual as string[]).includes(kind)),
  )
}

/** Says in one line why a scenario did not pass. */
export function headline(verdict: Verdict): string {
  const finding = failingFinding(verdict)
  const [mismatch] = unexplained(verdict)
  const cause =
    verdict.reason ??
    (finding && `${finding.kind}: ${messageLines(finding)[0]}`) ??
    (mismatch && describeMismatch(mismatch))
  return escapedLines(cause ?? verdict.status)[0] as string
}

function endingLines({ status, reason, outcome, error }: Verdict): string[] {
  if (status !== 'failed' || reason || outcome !== 'error' || !error) return []
  return escapedLines(`the workload reported: ${error.message}`)
}

/**
 * Describes what happened in a scenario, without a heading, for a terminal or a bug report. Blank lines separate the
 * paragraphs.
 */
export function storyLines(verdict: Verdict, colors: Colors = NO_COLORS): string[] {
  const { status, reason, sourceExcerpt, findings = [], excerpt = [], trace, stderr, commandLine, replay } = verdict
  const isFailed = status === 'failed'
  const mismatches = unexplained(verdict)
  const shown = findings.filter(
    (finding) => isFailed || whyNotFailing(finding, verdict) !== 'expected' || finding.saved,
  )
  const hasOwnRuns = shown.length > 0 && mismatches.length === 0 && shown.every(hasOwnRun)
  const calls = trace
    ? traceLines(trace, colors, { allLocations: true })
    : hasOwnRuns
      ? []
      : traceLines(
          shown[0]?.replayScenario || !isFailed ? excerpt : ((failingFinding(verdict) ?? shown[0])?.excerpt ?? excerpt),
          colors,
        )
  const causes = causesOf({ ...verdict, findings: shown })
  const linesAt = (wanted: Level): string[][] =>
    causes.filter(({ level }) => level === wanted).map((cause) => causeLines(cause, colors))
  const paragraphs = [
    escapedLines(reason ?? '').filter(Boolean),
    indent(escapedLines(sourceExcerpt ?? '').filter(Boolean)),
    [
      ...mismatches.slice(0, MOST_MISMATCHES).map(describeMismatch),
      ...(mismatches.length > MOST_MISMATCHES ? [`and ${mismatches.length - MOST_MISMATCHES} more`] : []),
      ...endingLines(verdict),
    ],
    ...linesAt('error'),
    indent(calls),
    stderr && !causes.some(({ level, findings }) => level === 'error' && findings[0].stderr)
      ? ['standard error:', ...indent(escapedLines(stderr))]
      : [],
    commandLine ? escapedLines(commandLine) : [],
    ...linesAt('warning'),
    ...linesAt('other'),
    linesAt('accepted').flat(),
    [
      ...(hasWarning(verdict) ? [WARNINGS_NOTE] : []),
      ...(status === 'passed' ? coverageLines(verdict) : []),
      ...(verdict.unchecked
        ? [`not checked (iofault could not see enough): ${escapeControls(verdict.unchecked.join(', '))}`]
        : []),
      ...(verdict.notes ?? []).map((note) => `note: ${escapeControls(note)}`),
    ].map(colors.dim),
    isFailed && replay && !findings.some(({ saved }) => saved) ? [`replay: ${commandFor(replay)}`] : [],
  ]
  return paragraphs
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index === 0 ? lines : ['', ...lines]))
}
