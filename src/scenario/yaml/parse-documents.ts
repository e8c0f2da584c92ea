import { Composer, CST, type Document, Lexer, Parser } from 'yaml'
import { Problem } from '../problem.ts'

export const MAX_DEPTH = 100
export const TOO_DEEP = `values are nested deeper than the limit of ${MAX_DEPTH} levels`
const MAX_NODES = 500_000

/** Besides the nested values, the parser's stack holds the document and the scalar that is being read. */
const DEEPEST_STACK = MAX_DEPTH + 3

const STARTS_NODE = /scalar$|^alias$|^flow-(map|seq)-start$/
const IS_LAYOUT = /^(space|comment|doc-mode|block-scalar-header)$/

/** Counts the nodes before any is built, because a parsed node takes about a kilobyte. */
function checkSize(text: string): void {
  if (text.length <= MAX_NODES / 2) return
  // An empty item has no token, so marks such as `-` and `,` are counted too. So are lines, which also cost memory.
  const counts = { nodes: 0, marks: 0, lines: 0 }
  let offset = 0
  let isScalarText = false
  for (const token of new Lexer().lex(text)) {
    const type: string = isScalarText ? 'space' : (CST.tokenType(token) ?? '')
    isScalarText = type === 'scalar'
    const kind = type === 'newline' ? 'lines' : STARTS_NODE.test(type) ? 'nodes' : 'marks'
    if (!IS_LAYOUT.test(type) && ++counts[kind] > MAX_NODES) {
      const what = kind === 'lines' ? 'lines' : 'keys, values and list items'
      throw new Problem(`the file exceeds the limit of ${MAX_NODES.toLocaleString('en')} ${what}`, { offset })
    }
    if (![CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(token)) offset += token.length
  }
}

function* tokensOf(text: string): Generator<CST.Token> {
  const parser = new Parser()
  for (const token of new Lexer().lex(text)) {
    const { offset } = parser
    yield* parser.next(token)
    if (parser.stack.length > DEEPEST_STACK) throw new Problem(TOO_DEEP, { offset })
  }
  yield* parser.end()
}

/** Parses the documents of a text one at a time. Throws as soon as the text proves too large or too deeply nested. */
export function parseDocuments(text: string): Iterable<Document.Parsed> {
  checkSize(text)
  // `DocumentReader` finds duplicate keys itself, in linear time.
  return new Composer({ uniqueKeys: false, merge: false }).compose(tokensOf(text))
}
