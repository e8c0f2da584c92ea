import { shellLine, spelledOut } from '../os/shell-quote.ts'
import { isUnderPlugNPlay } from '../os/yarn/plug-n-play.ts'
import { withoutCommands } from './log-commands.ts'

const UNSAFE = /[\p{Cc}\p{Surrogate}\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu

/** Puts a user's text on one line, and escapes every character that a terminal or an XML parser would act on. */
export function escapeControls(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = character.charCodeAt(0)
    if (character === '\n' || character === '\t') return character === '\n' ? '\\n' : '\\t'
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`
  })
}

/** Splits text into lines, and applies `escapeControls` to each. */
export function escapedLines(text: string): string[] {
  return text.split(/\r?\n/).map(escapeControls)
}

/** Splits a finding's message into escaped lines. A line break in the name of its file does not start a new line. */
export function messageLines({ message, path = '' }: { message: string; path?: string }): string[] {
  return escapedLines(path.trim() ? message.replaceAll(path, () => escapeControls(path)) : message)
}

/** Escapes text for XML or HTML, as content or in a quoted attribute. */
export function escapeMarkup(text: string): string {
  const escaped = escapedLines(text)
    .join('\n')
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
  return withoutCommands(escaped, 'markup')
}

export function plural(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`
}

export function indent(lines: readonly string[], by = 2): string[] {
  return lines.map((line) => (line === '' ? '' : ' '.repeat(by) + line))
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`
  return ms < 60_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.floor(ms / 60_000)} min ${Math.floor(ms / 1000) % 60} s`
}

/** Returns an iofault command that can be pasted into a shell, and needs no more escaping to be printed. */
export function commandFor(args: readonly string[]): string {
  const words = args.map((arg) => (withoutCommands(arg) === arg ? shellLine([arg]) : withoutCommands(spelledOut(arg))))
  return `${isUnderPlugNPlay() ? 'yarn' : 'npx'} iofault ${words.join(' ')}`
}

/** Avoids `toLocaleString`, which would start ICU. That takes longer than a short scenario. */
export const withCommas = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',')
