import type { YAMLError } from 'yaml'
import { Problem } from '../problem.ts'

export const UNQUOTED_STAR = 'a value that starts with * is a YAML alias; put a glob in quotes, as in "*.txt"'
export const TYPOGRAPHIC_QUOTES =
  'typographic quotes are not YAML quotes; type straight ones ("), or put straight ones around these to keep them'

/** What a word processor, a web page or a habit leaves in a line, and YAML then misreads. */
const LINE_HINTS: readonly [RegExp, string][] = [
  [/^ *\t/, 'YAML does not allow a tab in indentation; use spaces'],
  [
    /(^ *|[:,{-])[\u00a0\u2000-\u200b\u202f\u3000]/,
    'this line has a non-breaking or invisible space; type a plain one',
  ],
  [/^\s*[–—•*]\s/, 'a list item starts with a plain hyphen (-)'],
  [/^[–—]+-*\s*$/, 'scenarios are separated by three plain hyphens (---)'],
  [/(^|[\s[{,])[“‘„]/, TYPOGRAPHIC_QUOTES],
  [/(^\s*(- )?|[{,]\s*)[\w./-]+:[^\s/\\]/, 'put a space after the colon'],
  [/^\s*```/, 'this line is a Markdown code fence; delete it, and the one that closes it'],
  [/^\s*\/\//, 'a YAML comment starts with #'],
]

export function hintFor(line: string): string | undefined {
  return LINE_HINTS.find(([pattern]) => pattern.test(line))?.[1]
}

/** Where the parser's own words would not tell a tester what to change, says that instead. */
export function syntaxProblem({ code, message, pos: [offset] }: YAMLError, text: string): Problem {
  const causes: Partial<Record<typeof code, string>> = {
    TAB_AS_INDENT: LINE_HINTS[0]?.[1],
    BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape; use / in a path, or single quotes',
    BLOCK_AS_IMPLICIT_KEY: `${message}: check the indentation, and put quotes around text that has ": " in it`,
    TAG_RESOLVE_FAILED: 'a value that starts with ! is a YAML tag; put the text in quotes',
  }
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1
  const [line = ''] = text.slice(lineStart).split('\n', 1)
  const star = /[:,[-]\s+\*(?![\w-]+\s*([,\]}]|$))/.test(line) ? UNQUOTED_STAR : undefined
  const braces = /\w\{\d+\.\.\d+\}/.test(line) ? `${message}: put quotes around a path with { } in it` : undefined
  return new Problem(causes[code] ?? star ?? braces ?? message, { offset })
}
