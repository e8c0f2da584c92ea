import { randomUUID } from 'node:crypto'
import path from 'node:path'
import type { Verdict } from '../harness/verdict.ts'
import { causesOf } from './causes.ts'
import { whyNotFailing } from './failing.ts'
import { type Reporter, summaryOf } from './report.ts'
import { storyLines } from './story.ts'
import { escapeControls } from './text.ts'

const encoded = (text: string, special: RegExp): string =>
  text.replace(special, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`)

interface Annotation {
  level: 'error' | 'warning' | 'notice'
  /** `file:line:column`. */
  place: string | undefined
  title: string
}

function annotation({ level, place, title }: Annotation, lines: string[]): string {
  const [, file, line, col] = /^(.*):(\d+):(\d+)$/s.exec(place ?? '') ?? []
  const inRepository = file && path.relative(process.env.GITHUB_WORKSPACE ?? '.', file).replaceAll(path.sep, '/')
  const properties = Object.entries({ file: inRepository, line, col, title }).flatMap(([name, value]) =>
    value ? `${name}=${encoded(escapeControls(value), /[%:,]/g)}` : [],
  )
  return `::${level} ${properties.join(',')}::${encoded(lines.join('\n'), /[%\r\n]/g)}`
}

function annotations(verdict: Verdict): string[] {
  const { status, name, position, findings = [], mismatches = [] } = verdict
  const shown = findings.filter((finding) => whyNotFailing(finding, verdict) !== 'expected')
  const ofFindings = causesOf({ ...verdict, findings: shown }).map(({ findings: cause }) => {
    const finding = cause.find((each) => !whyNotFailing(each, verdict)) ?? cause[0]
    const story = storyLines({ ...verdict, reason: undefined, mismatches: [], findings: cause, trace: undefined })
    const place = finding.location?.match(/:\d+:\d+$/) ? finding.location : position
    const level = whyNotFailing(finding, verdict) ? 'warning' : 'error'
    return annotation({ level, place, title: `${finding.kind}: ${name}` }, story)
  })
  const isExplained =
    shown.some((finding) => !whyNotFailing(finding, verdict)) && mismatches.every(({ key }) => key === 'findings')
  if (status === 'passed' || (isExplained && !verdict.reason)) return ofFindings
  const level = status === 'skipped' ? 'notice' : 'error'
  return [
    annotation(
      { level, place: position, title: `${status}: ${name}` },
      storyLines({ ...verdict, findings: [], trace: undefined }),
    ),
    ...ofFindings,
  ]
}

/** Workflow commands for GitHub Actions. */
export const github: Reporter = (report) =>
  `${[...report.verdicts.flatMap(annotations), summaryOf(report)].join('\n')}\n`

/** Keeps the runner from obeying a workflow command that a name or a program's output has put in `text`. */
export function withoutCommands(text: string): string {
  const token = randomUUID()
  return `::stop-commands::${token}\n${text}::${token}::\n`
}
