import type { Finding } from '../checks/finding.ts'
import type { Mismatch } from '../checks/settings.ts'
import { describeRule } from '../faults/rule.ts'
import type { Story, SweepCounts, Verdict } from '../harness/verdict.ts'
import { shellLine } from '../os/shell-quote.ts'
import { failingFinding, hasWarning, whyNotFailing } from './failing.ts'
import { type Colors, NO_COLORS } from './report.ts'
import { escapeControls, escapedLines, indent, plural } from './text.ts'
import { traceLines } from './trace-lines.ts'

const MOST_MISMATCHES = 10

export const commandFor = (args: readonly string[]): string => `npx iofault ${shellLine(args)}`

function show(value: unknown): string {
  if (value === null) return 'nothing'
  const isProse =
    typeof value === 'string' && /^(a (file of|link to|directory|special)|absent$|\(out of reach)/.test(value)
  return escapeControls(isProse ? value : JSON.stringify(value))
}

function describeMismatch({ key, expected, actual }: Mismatch): string {
  return `expect.${escapeControls(key)}: expected ${show(expected)}, got ${show(actual)}`
}

export function describeCounts({ calls, runs, sampledOut, unsupported, unfired }: SweepCounts): string {
  const gaps = Object.entries({
    'calls sampled out': sampledOut,
    'faults unsupported': unsupported,
    'faults did not fire': unfired,
  })
  const shown = gaps.filter(([, count]) => count > 0).map(([what, count]) => `, ${count.toLocaleString('en')} ${what}`)
  return `${plural(calls, 'call')}, ${plural(runs, 'run')}${shown.join('')}`
}

/** The mismatches that no finding already speaks for. */
function unexplained({ mismatches = [] }: Verdict): Mismatch[] {
  return mismatches.filter(
    ({ key, expected, actual }) =>
      key !== 'findings' || (expected as string[]).some((kind) => !(actual as string[]).includes(kind)),
  )
}

/** One line that says why a scenario did not pass. */
export function headline(verdict: Verdict): string {
  const finding = failingFinding(verdict)
  const [mismatch] = unexplained(verdict)
  const cause =
    verdict.reason ?? (finding && `${finding.kind}: ${finding.message}`) ?? (mismatch && describeMismatch(mismatch))
  return escapedLines(cause ?? verdict.status)[0] as string
}

interface FindingContext {
  verdict: Verdict
  /** The finding that is printed just above. */
  previous: (Finding & Story) | undefined
  colors: Colors
}

function findingLines(finding: Finding & Story, { verdict, previous, colors }: FindingContext): string[] {
  const { kind, message, location, count, faults, occurs, saved, replayScenario } = finding
  const whyNot = whyNotFailing(finding, verdict)
  const [first, ...rest] = escapedLines(message)
  const failing = finding.severity === 'warning' ? `${kind} (warning, strict)` : kind
  const label = whyNot ? colors.yellow(`${kind} (${whyNot})`) : colors.bold(colors.red(failing))
  const facts = [
    location && `at ${escapeControls(location)}${count ? `, in ${plural(count, 'run')}` : ''}`,
    !location && count && `in ${plural(count, 'run')}`,
    replayScenario && faults && `faults: [${escapeControls(faults.map(describeRule).join(', '))}]`,
    occurs && `in practice: ${occurs}`,
  ]
  // Only a finding with a scenario of its own has a run of its own to show.
  const isTold = previous?.replayScenario && JSON.stringify(previous.faults) === JSON.stringify(faults)
  const calls = replayScenario && !isTold && finding.excerpt?.length ? ['', ...traceLines(finding.excerpt, colors)] : []
  const replay = saved ? ['', `replay: ${commandFor(['run', saved])}`] : []
  return [
    `${label}: ${first}`,
    ...indent([...rest, ...facts.filter((fact) => typeof fact === 'string'), ...calls, ...replay]),
  ]
}

function endingLines({ status, reason, outcome, error }: Verdict): string[] {
  if (status !== 'failed' || reason || outcome !== 'error' || !error) return []
  return escapedLines(`it reported: ${error.message}`)
}

/** What happened in a scenario, for a terminal or a bug report, without its heading. Paragraphs have a blank line between. */
export function storyLines(verdict: Verdict, colors: Colors = NO_COLORS): string[] {
  const { status, reason, sourceExcerpt, findings = [], excerpt = [], trace, stderr, commandLine, replay } = verdict
  const isFailed = status === 'failed'
  const mismatches = unexplained(verdict)
  const shown = findings.filter(
    (finding) => isFailed || whyNotFailing(finding, verdict) !== 'expected' || finding.saved,
  )
  const hasOwnRuns = shown.length > 0 && mismatches.length === 0 && shown.every((finding) => finding.replayScenario)
  const calls = trace
    ? traceLines(trace, colors, { allLocations: true })
    : hasOwnRuns
      ? []
      : traceLines(
          shown[0]?.replayScenario || !isFailed ? excerpt : ((failingFinding(verdict) ?? shown[0])?.excerpt ?? excerpt),
          colors,
        )
  const paragraphs = [
    escapedLines(reason ?? '').filter(Boolean),
    indent(escapedLines(sourceExcerpt ?? '').filter(Boolean)),
    [
      ...mismatches.slice(0, MOST_MISMATCHES).map(describeMismatch),
      ...(mismatches.length > MOST_MISMATCHES ? [`and ${mismatches.length - MOST_MISMATCHES} more`] : []),
      ...endingLines(verdict),
    ],
    ...shown.map((finding, index) => findingLines(finding, { verdict, previous: shown[index - 1], colors })),
    indent(calls),
    stderr ? ['standard error:', ...indent(escapedLines(stderr))] : [],
    commandLine ? [commandLine] : [],
    [
      ...(hasWarning(verdict) ? ['warnings fail only with --strict or checks.strict'] : []),
      ...(verdict.unchecked ? [`unchecked, for want of evidence: ${verdict.unchecked.join(', ')}`] : []),
      ...(verdict.notes ?? []).map((note) => `note: ${escapeControls(note)}`),
    ].map(colors.dim),
    isFailed && replay && !findings.some(({ saved }) => saved) ? [`replay: ${commandFor(replay)}`] : [],
  ]
  return paragraphs
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index === 0 ? lines : ['', ...lines]))
}
