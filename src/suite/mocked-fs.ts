// A call to a mock of `node:fs` never reaches a file, so it cannot get a fault.
import { parseSource } from '../locate/parse-source.ts'
import { everyNode, isCall, type SyntaxNode } from '../locate/syntax.ts'
import { Imports } from './imports.ts'

/** Matches `node:fs`, and the packages that replace all of it and are named after it. */
const FS_MODULE = /^(node:)?(\w+-)?fs([/-]\w+)?$/
const IN_MEMORY = /^(mem|mock-?|union)fs\b/
const MOCKS_A_MODULE = /^((do|set|unstable_)?[mM]ock(Module)?|module)$/
const MOCKS_A_MEMBER = /^(spyOn|stub|method|mock|replace(Property)?)$/
const ALIAS = /['"^]?(node:)?fs[$'"]*\s*:\s*.*(mem|mock)-?fs/

/** Returns whether a test, a setup file or a runner's configuration replaces `node:fs` or one of its functions. */
export function mocksFs(file: string, text: string): boolean {
  if (/(^|\/)__mocks__\/(node:)?fs[./]/.test(file) || ALIAS.test(text)) return true
  const program = /fs/.test(text) ? parseSource(file, text) : undefined
  if (!program) return false
  const imports = new Imports(program)
  function mocks(node: SyntaxNode): boolean {
    if (node.type === 'AssignmentExpression')
      return node.left.object && FS_MODULE.test(imports.memberOf(node.left.object)?.module ?? '')
    if (node.type === 'ImportDeclaration') return IN_MEMORY.test(node.source.value)
    if (!isCall(node)) return false
    const [method = '', [first]] = [node.callee.property?.name, node.arguments]
    if (IN_MEMORY.test(imports.memberOf(node)?.module ?? '')) return true
    const module = first?.type === 'StringLiteral' ? first.value : imports.memberOf(first)?.module
    return (MOCKS_A_MODULE.test(method) || MOCKS_A_MEMBER.test(method)) && FS_MODULE.test(module ?? '')
  }
  return everyNode(program).some(mocks)
}
