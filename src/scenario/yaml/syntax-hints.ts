export const TAB_IN_INDENTATION = 'YAML does not allow a tab in indentation; use spaces'
export const UNQUOTED_STAR = 'a value that starts with * is a YAML alias; put a glob in quotes, as in "*.txt"'
export const TYPOGRAPHIC_QUOTES =
  'typographic quotes are not YAML quotes; type straight ones ("), or put straight ones around these to keep them'

/** These patterns match what a word processor, a web page or another language's habits leave in a line of YAML. */
const LINE_HINTS: readonly [RegExp, string][] = [
  [/^ *\t/, TAB_IN_INDENTATION],
  [
    /(^ *|[:,{-])[\u00a0\u2000-\u200b\u202f\u3000]/,
    'this line has a non-breaking or invisible space; type a plain one',
  ],
  [/^\s*[–—•*]\s/, 'a list item starts with a plain hyphen (-)'],
  [/^[–—]+-*\s*$/, 'scenarios are separated by three plain hyphens (---)'],
  [/^(<{7}|={7}|>{7})( |$)/, 'this line is left from a merge conflict; resolve that first'],
  [/^\s*```/, 'this line is a Markdown code fence; delete it, and the one that closes it'],
  [/^\s*\/\//, 'a YAML comment starts with #'],
]

/** These patterns are less certain, because intended text can match them too. */
const WEAK_HINTS: typeof LINE_HINTS = [
  [/(^|[\s[{,])[“‘„]/, TYPOGRAPHIC_QUOTES],
  [/(^\s*(- )?|[{,]\s*)[\w./-]+:[^\s/\\]/, 'put a space after the colon'],
]

const firstOf = (hints: typeof LINE_HINTS, line: string): string | undefined =>
  hints.find(([pattern]) => pattern.test(line))?.[1]

/** Returns the mistake that explains a syntax error in this line. It takes priority over the parser's message. */
export const mistakeIn = (line: string): string | undefined => firstOf(LINE_HINTS, line)

export const hintFor = (line: string): string | undefined => mistakeIn(line) ?? firstOf(WEAK_HINTS, line)
