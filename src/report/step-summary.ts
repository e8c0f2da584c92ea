import { closingLines } from './closing.ts'
import { type Item, itemsOf } from './items.ts'
import { repositoryPath } from './portable.ts'
import { type Report, summaryOf } from './report.ts'
import { escapeControls } from './text.ts'

/** GitHub drops a step's whole summary if it exceeds 1 MiB. The margin leaves room for headings and a last line. */
const MOST_BYTES = (1 << 20) - 4096
const LONGEST_CELL = 300

/** Wraps text in a code span, in which Markdown creates no link, mention or markup. */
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
  // The code block is indented and not fenced, so that no text inside it can end it.
  return `\n---\n\n${lines.map((line) => `    ${line}\n`).join('')}`
}

/**
 * Returns Markdown for `$GITHUB_STEP_SUMMARY`: a table of all items, and then the story of each error. `usedBytes` is
 * the size that the file already has.
 */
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
