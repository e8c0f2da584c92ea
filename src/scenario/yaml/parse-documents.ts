import { Composer, CST, type Document, Lexer, Parser } from 'yaml'
import { Problem } from '../problem.ts'

export const MAX_DEPTH = 100
export const TOO_DEEP = `values are nested deeper than the limit of ${MAX_DEPTH} levels`
const MAX_NODES = 500_000

/** The parser's stack also holds the document, and the scalar that it is reading. */
const DEEPEST_STACK = MAX_DEPTH + 3

const STARTS_NODE = /scalar$|^alias$|^flow-(map|seq)-start$/
const IS_LAYOUT = /^(space|comment|doc-mode|block-scalar-header)$/

/** A parsed node takes about a kilobyte, so they are counted before any is made. */
function checkSize(text: string): void {
  if (text.length <= MAX_NODES / 2) return
  // An empty item shows only by the mark before it, and a blank line costs memory too.
  const counts = { nodes: 0, marks: 0, lines: 0 }
  let offset = 0
  let isScalarText = false
  for (const token of new Lexer().lex(text)) {
    const type: string = isScalarText ? 'space' : (CST.tokenType(token) ?? '')
    isScalarText = type === 'scalar'
    const sort = type === 'newline' ? 'lines' : STARTS_NODE.test(type) ? 'nodes' : 'marks'
    if (!IS_LAYOUT.test(type) && ++counts[sort] > MAX_NODES) {
      const what = sort === 'lines' ? 'lines' : 'keys, values and list items'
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

/** The documents of a text, one at a time. Throws as soon as it is seen to be too large or too deep. */
export function parseDocuments(text: string): Iterable<Document.Parsed> {
  checkSize(text)
  // The reader finds duplicates, in linear time.
  return new Composer({ uniqueKeys: false, merge: false }).compose(tokensOf(text))
}
