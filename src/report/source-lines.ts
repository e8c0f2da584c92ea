import { SourceFiles } from '../locate/source-file.ts'
import { escapeControls } from './text.ts'

export interface SourceLocation {
  file: string
  line: number
  column: number
}

export interface SourceLine {
  number: number
  /** The text is escaped, and safe to print. */
  text: string
  /** The marked line is the one that the location points at. */
  isMarked: boolean
}

/** When a long line is cut, this many characters are kept before the location's column. */
const LEAD = 16

/** Returns undefined for a location without a file and line, such as a function's name. */
export function parseLocation(location = ''): SourceLocation | undefined {
  const [, file, line, column] = /^(.+):(\d+):(\d+)$/s.exec(location) ?? []
  return file && Number(line) > 0 ? { file, line: Number(line), column: Math.max(1, Number(column)) } : undefined
}

function cut(text: string, column: number, width: number): string {
  const from = column + 2 * LEAD < width ? 0 : Math.max(0, Math.min(column - LEAD, text.length - width))
  const shown = text.slice(from, from + width)
  return (from > 0 ? '…' : '') + shown + (from + width < text.length ? '…' : '')
}

/**
 * Returns a location's line and `around` lines on each side, without their common indentation. Returns no lines if the
 * source cannot be read.
 */
export function sourceAt(
  location: string | undefined,
  { around, width }: { around: number; width: number },
): SourceLine[] {
  const place = parseLocation(location)
  const lines = place && new SourceFiles().get(place.file)?.lines
  if (!place || !lines?.[place.line - 1]?.trim()) return []
  const first = Math.max(1, place.line - around)
  const near = lines
    .slice(first - 1, place.line + around)
    .map((text, index) => ({ number: first + index, text: text.trimEnd() }))
  const written = near.filter(({ text }) => text)
  const margin = Math.min(...written.map(({ text }) => text.search(/\S/)))
  return near
    .filter(({ number }) => number >= (written[0]?.number ?? 0) && number <= (written.at(-1)?.number ?? 0))
    .map(({ number, text }) => {
      const isMarked = number === place.line
      const shown = cut(text.slice(margin), isMarked ? place.column - 1 - margin : 0, width)
      return { number, text: escapeControls(shown.replaceAll('\t', '  ')), isMarked }
    })
}
