import { closingLines } from './closing.ts'
import { type Item, itemsOf } from './items.ts'
import { repositoryPath } from './portable.ts'
import { type Report, summaryOf } from './report.ts'
import { escapeControls } from './text.ts'

/** GitHub drops a step's whole summary once it is past 1 MiB. The rest is for headings and a last line. */
const MOST_BYTES = (1 << 20) - 4096
const LONGEST_CELL = 300

/** A code span, in which Markdown makes no link, mention or markup. */
function literal(text: string): string {
  const short = escapeControls(text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL)}…` : text)
  const fence = '`'.repeat(1 + Math.max(0, ...(short.match(/`+/g) ?? []).map((run) => run.length)))
  return short && `${fence} ${short.replace(/\\*\|/g, (pipe) => pipe.replace(/./g, '\\$&'))} ${fence}`
}

function row({ level, label, place, summary, verdict, cause }: Item): string {
  const where = place
    ? `${repositoryPath(place.file)}:${place.line}`
    : (cause?.findings[0].location ?? verdict.file ?? '')
  return `| ${level === 'other' ? 'note' : level} | ${[label, where, summary, verdict.name].map(literal).join(' | ')} |\n`
}

function details({ label, verdict, story }: Item): string {
  const lines = [escapeControls(`${label}: ${verdict.name}`), '', ...story]
  // No text can end a block of code that is made by indenting.
  return `\n---\n\n${lines.map((line) => `    ${line}\n`).join('')}`
}

/** Markdown for `$GITHUB_STEP_SUMMARY`, which already has `usedBytes`: every item, and then the errors' stories. */
export function stepSummary(report: Report, usedBytes = 0): string {
  let room = MOST_BYTES - usedBytes
  const whileRoom = (texts: string[]): string[] =>
    texts.filter((text) => {
      room -= Buffer.byteLength(text)
      return room >= 0
    })
  const items = itemsOf(report)
  const rows = whileRoom(items.map(row))
  const stories = whileRoom(items.filter(({ level }) => level === 'error').map(details))
  return [
    `### iofault: ${summaryOf(report)}\n\n`,
    ...closingLines(report).map((line) => `${literal(line)}\n\n`),
    rows.length > 0
      ? '| severity | kind | location | what happened | scenario |\n| --- | --- | --- | --- | --- |\n'
      : '',
    ...rows,
    ...stories,
    room < 0 ? "\nThe rest exceeds GitHub's limit of 1 MiB. Use the html reporter to see everything.\n" : '',
    '\n',
  ].join('')
}
