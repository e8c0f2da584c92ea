import type { Verdict } from '../harness/verdict.ts'
import { type Colors, exitStatus, type Reporter, summaryOf } from './report.ts'
import { describeCounts, storyLines } from './story.ts'
import { mapLines } from './sweep-map.ts'
import { duration, escapeControls, indent } from './text.ts'

export function verdictLines(verdict: Verdict, colors: Colors, passedLabel = 'PASS'): string[] {
  const { status, name, backend, sweep, map = [] } = verdict
  const label = {
    passed: colors.green(passedLabel),
    failed: colors.bold(colors.red('FAIL')),
    skipped: colors.yellow('SKIP'),
    invalid: colors.bold(colors.red('INVALID')),
  }[status]
  const facts = [backend, sweep && describeCounts(sweep)].filter(Boolean).join(', ')
  const heading = `${label}  ${escapeControls(name)}${facts && colors.dim(` (${facts})`)}`
  const paragraphs = [map.length > 0 ? mapLines(map, colors) : [], storyLines(verdict, colors)].filter(
    (lines) => lines.length > 0,
  )
  if (paragraphs.length === 0) return [heading]
  const isBrief = paragraphs.flat().length === 1 && status !== 'failed'
  return [
    heading,
    ...(isBrief ? indent(paragraphs.flat(), 6) : [...paragraphs.flatMap((lines) => ['', ...indent(lines)]), '']),
  ]
}

export const pretty: Reporter = (report, colors) => {
  // Failures come last, where a reader of a long log looks.
  const isBad = ({ status }: Verdict): number => Number(status === 'failed' || status === 'invalid')
  const verdicts = report.verdicts.toSorted((a, b) => isBad(a) - isBad(b))
  const lines = verdicts.flatMap((verdict) => verdictLines(verdict, colors, report.isValidation ? 'OK' : 'PASS'))
  const paint = exitStatus(report) === 0 ? colors.green : colors.red
  const summary =
    paint(summaryOf(report)) + (report.isValidation ? '' : colors.dim(` in ${duration(report.durationMs)}`))
  return `${[...lines, ...(lines.at(-1) ? [''] : []), summary].join('\n')}\n`
}
