// This module finds which names in a source file refer to `node:fs` or a package. It ignores scopes.
import { everyNode, isCall, type SyntaxNode } from '../locate/syntax.ts'

/** Names a module and a property path within it, such as `fs` and `['promises', 'open']`. */
export interface Member {
  module: string
  path: string[]
}

/** The object that `fs.promises.open` returns is treated as a module with this name. */
export const FILE_HANDLE = 'FileHandle'

export const isFsModule = (name: string): boolean => /^(node:)?fs(\/promises)?$/.test(name)

const nameOf = (node: SyntaxNode | undefined): string | undefined => node?.name ?? node?.value

export class Imports {
  readonly #members = new Map<string, Member>()

  constructor(program: SyntaxNode) {
    for (const node of everyNode(program)) {
      if (node.type === 'ImportDeclaration') this.#addImport(node)
      else if (node.type === 'TSImportEqualsDeclaration')
        this.#bind(node.id, { module: node.moduleReference.expression?.value ?? '', path: [] })
      else if (node.type === 'VariableDeclarator') this.#bind(node.id, this.memberOf(node.init))
      else if (node.type === 'AssignmentExpression' || node.type === 'AssignmentPattern')
        this.#bind(node.left, this.memberOf(node.right))
    }
  }

  /** Returns the module member that an expression refers to, if it comes from an import. */
  memberOf(node: SyntaxNode | null | undefined): Member | undefined {
    if (!node) return undefined
    if (node.type === 'Identifier') return this.#members.get(node.name)
    if (node.type === 'AwaitExpression') return this.memberOf(node.argument)
    if (node.type === 'LogicalExpression') return this.memberOf(node.right) ?? this.memberOf(node.left)
    if (node.type === 'SequenceExpression') return this.memberOf(node.expressions.at(-1))
    if (node.type.startsWith('TS')) return this.memberOf(node.expression)
    if (isCall(node)) return this.#resultOf(node)
    if (!node.type.endsWith('MemberExpression')) return undefined
    const [owner, name] = [this.memberOf(node.object), nameOf(node.property) ?? '']
    // Code that accepts a custom file system usually keeps it in a property named `fs` or `_fs`.
    if (!owner) return this.#members.get(`.${name}`) ?? (/^_?fs$/.test(name) ? { module: 'fs', path: [] } : undefined)
    return { ...owner, path: [...owner.path, name] }
  }

  #resultOf({ callee, arguments: [first] }: SyntaxNode): Member | undefined {
    const name = callee.name ?? callee.property?.name ?? ''
    if ((name === 'require' || callee.type === 'Import') && first?.type === 'StringLiteral')
      return { module: first.value, path: [] }
    if (/^(promisify|_*(import|interop|toESM)\w*)$/.test(name)) return this.memberOf(first)
    if (name === 'bind') return this.memberOf(callee.object)
    const { module = '', path = [] } = this.memberOf(callee) ?? {}
    return isFsModule(module) && path.at(-1) === 'open' ? { module: FILE_HANDLE, path: [] } : undefined
  }

  #addImport({ source, specifiers, importKind }: SyntaxNode): void {
    for (const { local, imported } of importKind === 'type' ? [] : specifiers)
      this.#bind(local, { module: source.value, path: imported ? [nameOf(imported) ?? ''] : [] })
  }

  #bind(target: SyntaxNode, member: Member | undefined): void {
    if (!member) return
    if (target.type === 'Identifier') this.#members.set(target.name, member)
    else if (target.object?.type === 'ThisExpression') this.#members.set(`.${nameOf(target.property)}`, member)
    else if (target.type === 'ObjectPattern')
      for (const { key, value } of target.properties)
        if (value) this.#bind(value.left ?? value, { ...member, path: [...member.path, nameOf(key) ?? ''] })
  }
}
