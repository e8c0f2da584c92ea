import { allCauses, type Level } from './causes.ts'
import { countOf, type Report } from './report.ts'
import { symbolsNote } from './stripped-frames.ts'
import { escapeControls, plural, withCommas } from './text.ts'

/** Counts causes, not findings. */
export function countsByLevel({ verdicts }: Report): Record<Level, number> {
  const counts = { error: 0, warning: 0, other: 0, accepted: 0 }
  for (const { level } of allCauses(verdicts)) counts[level]++
  return counts
}

const entries = (count: number): string => `${withCommas(count)} ${count === 1 ? 'entry' : 'entries'}`

function nextStep(report: Report, { error, warning }: Record<Level, number>): string | undefined {
  const { baseline, wasInterrupted } = report
  if (wasInterrupted) return undefined
  const howToAccept = `${baseline ? '' : '--baseline known.yml '}--update-baseline`
  const them = error === 1 ? 'it' : 'them'
  if (error > 0 && countOf(report, 'invalid') > 0) return 'fix the invalid scenarios, which were not tested'
  const canAccept = allCauses(report.verdicts).some(
    ({ level, findings: [{ id, kind }] }) => level === 'error' && id && kind !== 'unfired-fault',
  )
  if (canAccept) return `fix ${them}, or accept ${them} with ${howToAccept}`
  if (baseline?.stale) return 'remove the stale entries with --update-baseline'
  return error === 0 && warning > 0 && !baseline?.update
    ? `fix the warnings that matter, or accept them with ${howToAccept}`
    : undefined
}

/** Returns the lines that say what happened to the baseline, and what to do next. */
export function nextSteps(report: Report): string[] {
  const { file = '', stale = 0, update } = report.baseline ?? {}
  const next = nextStep(report, countsByLevel(report))
  return [
    ...(update ? [`wrote ${file}: ${entries(update.added)} added, ${update.removed} removed`] : []),
    ...(stale > 0 ? [`stale: ${entries(stale)} of ${file}`] : []),
    ...symbolsNote(report.verdicts),
    ...(next ? [`next: ${next}`] : []),
  ].map(escapeControls)
}

/** Returns the lines that count the bugs, if there are any, and say what to do next. */
export function closingLines(report: Report): string[] {
  const { error, warning, accepted } = countsByLevel(report)
  const parts = [
    error > 0 && plural(error, 'error'),
    warning > 0 && plural(warning, 'warning'),
    accepted > 0 && `${withCommas(accepted)} accepted`,
  ].filter(Boolean)
  return [...(parts.length > 0 ? [parts.join(', ')] : []), ...nextSteps(report)]
}
