import { describeRule } from '../faults/rule.ts'
import type { Verdict } from '../judge/verdict.ts'
import type { Cause, ReportedFinding } from './causes.ts'
import { whyNotFailing } from './causes.ts'
import { haltLines } from './halt-lines.ts'
import type { Colors } from './report.ts'
import { sourceAt } from './source-lines.ts'
import { describeOffset, isBareOffset } from './stripped-frames.ts'
import { commandFor, escapeControls, escapedLines, indent, messageLines, plural } from './text.ts'
import { traceLines } from './trace-lines.ts'

const MOST_FRAMES = 5
const MOST_PATHS = 5
/** A source line of this width fills 80 columns, with its indentation and line number. */
const SOURCE_WIDTH = 64

/** Returns a label such as `data-loss` or `fd-leak (accepted)`. */
export function labelOf(finding: ReportedFinding, verdict: Verdict): string {
  const remark = whyNotFailing(finding, verdict) ?? (finding.severity === 'warning' ? 'warning, strict' : undefined)
  return escapeControls(remark ? `${finding.kind} (${remark})` : finding.kind)
}

export function otherFilesOf({ otherPaths = [] }: ReportedFinding): string | undefined {
  const more = otherPaths.length > MOST_PATHS ? ` and ${otherPaths.length - MOST_PATHS} more` : ''
  return otherPaths.length > 0 ? escapeControls(otherPaths.slice(0, MOST_PATHS).join(', ')) + more : undefined
}

function headingOf(finding: ReportedFinding, verdict: Verdict, colors: Colors): string[] {
  const label = labelOf(finding, verdict)
  const [first, ...rest] = messageLines(finding)
  const others = otherFilesOf(finding)
  return [
    `${whyNotFailing(finding, verdict) ? colors.yellow(label) : colors.bold(colors.red(label))}: ${first}`,
    ...indent([
      ...rest,
      ...(others ? [`also affects: ${others}`] : []),
      ...(finding.reason ? [`reason for the warning: ${escapeControls(finding.reason)}`] : []),
    ]),
  ]
}

/**
 * Returns the frames that called the finding's location. A location that is a bare offset is listed here too, because
 * it is not printed as the location.
 */
export const callersOf = ({ location, stack = [] }: ReportedFinding): string[] =>
  stack.slice(stack.indexOf(location ?? '') + (isBareOffset(location) ? 0 : 1)).slice(0, MOST_FRAMES)

export function locationLines(finding: ReportedFinding): string[] {
  const { location, process, count, halt } = finding
  const place = isBareOffset(location) ? describeOffset(finding) : location && `at ${location}`
  const parts = [
    place,
    process && !place?.startsWith(`in ${process},`) && `in the process ${process}`,
    count && `in ${plural(count, halt ? 'crash state' : 'run')}`,
  ]
  return parts.some(Boolean) ? [escapeControls(parts.filter(Boolean).join(', '))] : []
}

/** Lists the faults only for a finding of a sweep. In any other scenario they are the scenario's own `faults`. */
function faultsOf({ faults, replayScenario, count }: ReportedFinding): string[] {
  return (replayScenario || count) && faults ? [`faults: [${escapeControls(faults.map(describeRule).join(', '))}]`] : []
}

/** Returns the command-line arguments that repeat a finding's own run, if it has one. */
export const replayArguments = ({ saved, replay }: ReportedFinding): string[] | undefined =>
  saved ? ['run', saved] : replay

/** Returns true if the finding's excerpt comes from its own run, and not from the scenario's single run. */
export const hasOwnRun = ({ replayScenario, test }: ReportedFinding): boolean => Boolean(replayScenario ?? test)

function replayOf(finding: ReportedFinding): string[] {
  const args = replayArguments(finding)
  return args ? [`replay: ${commandFor(args)}`] : []
}

const testOf = ({ test }: ReportedFinding): string[] => (test ? [`test: ${escapeControls(test)}`] : [])

const stderrLines = ({ stderr }: ReportedFinding): string[] =>
  stderr ? ['standard error:', ...indent(escapedLines(stderr))] : []

function sourceLines({ location }: ReportedFinding, around: number, colors: Colors): string[] {
  const lines = sourceAt(location, { around, width: SOURCE_WIDTH })
  const width = String(lines.at(-1)?.number).length
  return lines.map(({ number, text, isMarked }) => {
    const line = `${String(number).padStart(width)} | ${text}`.trimEnd()
    return isMarked ? `${colors.red('>')} ${line}` : colors.dim(`  ${line}`)
  })
}

/** Describes the cause's other findings, showing only what differs from the first. */
function furtherLines({ findings, verdict }: Cause, colors: Colors): string[] {
  const [first, ...others] = findings
  const hasSameTextAs = (finding: ReportedFinding) => (other: ReportedFinding) =>
    labelOf(other, verdict) === labelOf(finding, verdict) && other.message === finding.message
  const unlike = others.filter((finding) => findings.find(hasSameTextAs(finding)) === finding)
  const lines = unlike.flatMap((finding) => {
    const otherPaths = otherFilesOf(finding) === otherFilesOf(first) ? undefined : finding.otherPaths
    const [heading, ...rest] = headingOf({ ...finding, otherPaths }, verdict, colors)
    const place =
      finding.location === first.location ? [] : [...locationLines(finding), ...sourceLines(finding, 0, colors)]
    const faults = String(faultsOf(finding)) === String(faultsOf(first)) ? [] : faultsOf(finding)
    const halt = finding.halt && finding.halt.at !== first.halt?.at ? haltLines(finding.halt) : []
    return [`also ${heading}`, ...rest, ...indent([...place, ...halt, ...faults, ...replayOf(finding)])]
  })
  const alike = others.length - unlike.length
  return alike > 0 ? [...lines, `and the same finding for ${plural(alike, 'other call')}`] : lines
}

function fullLines(cause: Cause, colors: Colors): string[] {
  const [first] = cause.findings
  const { occurs, excerpt = [] } = first
  const paragraphs = [
    sourceLines(first, 2, colors),
    hasOwnRun(first) ? traceLines(excerpt, colors) : [],
    stderrLines(first),
    replayOf(first),
    furtherLines(cause, colors),
  ]
  return [
    ...locationLines(first),
    ...indent(callersOf(first).map((frame) => `from ${escapeControls(frame)}`)).map(colors.dim),
    ...(first.halt ? haltLines(first.halt) : []),
    ...testOf(first),
    ...faultsOf(first),
    ...(occurs ? [`in practice: ${escapeControls(occurs)}`] : []),
    ...paragraphs.flatMap((lines) => (lines.length > 0 ? ['', ...lines] : [])),
  ]
}

function shortLines(cause: Cause, colors: Colors): string[] {
  const [first] = cause.findings
  return [
    ...locationLines(first),
    ...sourceLines(first, 0, colors),
    ...(first.halt ? haltLines(first.halt) : []),
    ...testOf(first),
    ...faultsOf(first),
    // The reader needs the printed error to judge whether it is enough.
    ...(first.reason === 'disclosed' ? stderrLines(first) : []),
    ...replayOf(first),
    ...furtherLines(cause, colors),
  ]
}

/** Describes one cause. An error is printed in full, an accepted cause in one line, and any other cause briefly. */
export function causeLines(cause: Cause, colors: Colors): string[] {
  const {
    findings: [first],
    level,
    verdict,
  } = cause
  if (level === 'accepted') {
    const where = first.location ?? first.path
    return [colors.dim(labelOf(first, verdict) + (where ? ` at ${escapeControls(where)}` : ''))]
  }
  const isFull = level === 'error' || (first.notChecked && first.severity === 'error')
  return [...headingOf(first, verdict, colors), ...indent((isFull ? fullLines : shortLines)(cause, colors))]
}
