export const TAB_IN_INDENTATION = 'YAML does not allow a tab in indentation; use spaces'
export const UNQUOTED_STAR = 'a value that starts with * is a YAML alias; put a glob in quotes, as in "*.txt"'
export const TYPOGRAPHIC_QUOTES =
  'typographic quotes are not YAML quotes; type straight ones ("), or put straight ones around these to keep them'

/** What a word processor, a web page or a habit leaves in a line, and YAML then misreads. */
const LINE_HINTS: readonly [RegExp, string][] = [
  [/^ *\t/, TAB_IN_INDENTATION],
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
