import type { ErrorCode, YAMLError } from 'yaml'
import { Problem } from '../problem.ts'
import { mistakeIn, TAB_IN_INDENTATION, UNQUOTED_STAR } from './syntax-hints.ts'

const MISALIGNED = 'this line is not indented like its neighbours; keys or items of one level start in the same column'
const NO_KEY = 'this line needs a key and a colon, as in "key: value"; if it goes on from the line above, indent it'
const STRAY = 'this does not belong here; look for an extra bracket or quote, or put quotes around the whole text'

/** The parser uses one code for several mistakes, so these are recognized by their message. */
const BY_MESSAGE: readonly [RegExp, string][] = [
  [/Missing closing/, 'this quote is never closed'],
  [/end with a \]/, 'a [ before this is never closed; add the ], or indent the lines inside it'],
  [/end with a \}/, 'a { before this is never closed; add the }, or indent the lines inside it'],
  [/Missing , /, 'a comma is missing before this; or put quotes around the text'],
  [/Missing space after :/, 'put a space after the colon'],
  [/Unexpected (,|empty item)/, 'there is an extra comma here'],
  [/Comments must be separated/, 'put a space before the # of a comment'],
  [/without - indicator/, 'this line is in a list; start it with a hyphen, or indent it like the keys of its item'],
  [/on same line with (key|directives-end)/, 'start this on a line of its own'],
  [/sequence may not be used as an implicit/, 'a list item stands among keys; indent it under the key that it is for'],
  [/followed by map values/, NO_KEY],
  [/^Block scalar header/, 'text after | or > starts on the next line; or put quotes around all of it'],
  [/^Block scalars? /, 'the lines of text under | or > must be indented at least as far as the first'],
  [/at node end/, 'there is more after the closing quote or bracket; put quotes around the whole text'],
]

const BAD_ANCHOR = 'a value that starts with & or * is a YAML anchor or alias; put the text in quotes'
const BAD_TAG = 'a value that starts with ! is a YAML tag; put the text in quotes'

const BY_CODE: Partial<Record<ErrorCode, string>> = {
  ALIAS_PROPS: BAD_ANCHOR,
  BAD_ALIAS: BAD_ANCHOR,
  BAD_DIRECTIVE: 'a line may not start with %; put the text in quotes, or start a comment with #',
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape; use / in a path, or single quotes',
  BAD_INDENT: MISALIGNED,
  BAD_SCALAR_START: 'text that starts with this character needs quotes around it',
  BLOCK_AS_IMPLICIT_KEY:
    'a second key follows this one; check the indentation of the next line, and put quotes around text that has ": " in it',
  BLOCK_IN_FLOW: 'inside { } or [ ], put commas between entries, and quotes around text that has ": " or "- " in it',
  KEY_OVER_1024_CHARS: 'a key exceeds the limit of 1,024 characters',
  MULTILINE_IMPLICIT_KEY: NO_KEY,
  MULTIPLE_ANCHORS: BAD_ANCHOR,
  MULTIPLE_TAGS: BAD_TAG,
  TAB_AS_INDENT: TAB_IN_INDENTATION,
  TAG_RESOLVE_FAILED: BAD_TAG,
}

/** Locates an unclosed quote at its start. The parser reports it where the text ends, which may be many lines later. */
function offsetOf({ message, pos: [offset] }: YAMLError, text: string): number {
  const [, quote] = /^Missing closing (.)/.exec(message) ?? []
  return quote ? Math.max(0, text.lastIndexOf(quote, offset - 1)) : offset
}

/** Says what to change, because the parser's own messages use the terms of the YAML specification. */
export function syntaxProblem(error: YAMLError, text: string): Problem {
  const offset = offsetOf(error, text)
  const [line = ''] = text.slice(text.lastIndexOf('\n', offset - 1) + 1).split('\n', 1)
  const general = BY_MESSAGE.find(([pattern]) => pattern.test(error.message))?.[1] ?? BY_CODE[error.code] ?? STRAY
  const isCertain = ['TAB_AS_INDENT', 'BAD_DQ_ESCAPE', 'TAG_RESOLVE_FAILED'].includes(error.code)
  const star = /[:,[-]\s+\*(?![\w-]+\s*([,\]}]|$))/.test(line) ? UNQUOTED_STAR : undefined
  const braces = /\w\{\d+\.\.\d+\}/.test(line) ? 'put quotes around a path with { } in it' : undefined
  return new Problem(isCertain ? general : (mistakeIn(line) ?? star ?? braces ?? general), { offset })
}
