import type { Position } from './source-file.ts'

/** Describes a node of Babel's syntax tree. */
export interface SyntaxNode {
  type: string
  start: number
  loc: { start: Position; end: Position }
  // biome-ignore lint/suspicious/noExplicitAny: each type of node has keys of its own.
  [key: string]: any
}

export const isFunction = ({ type }: SyntaxNode): boolean => /Function|Method$/.test(type)
export const isCall = ({ type }: SyntaxNode): boolean => /^((Optional)?Call|New)Expression$/.test(type)

function childrenOf(node: SyntaxNode): SyntaxNode[] {
  return Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string' && child.loc)
}

export function holds({ loc: { start, end } }: SyntaxNode, { line, column }: Position): boolean {
  // Babel counts columns from 0.
  const isPastStart = line > start.line || (line === start.line && column > start.column)
  return isPastStart && (line < end.line || (line === end.line && column <= end.column))
}

/** Returns the nodes that enclose a position, innermost first, up to and including the enclosing function. */
export function nodesAround(program: SyntaxNode, position: Position): SyntaxNode[] {
  const around: SyntaxNode[] = []
  for (let node: SyntaxNode | undefined = program; node; node = childrenOf(node).find((it) => holds(it, position))) {
    if (isFunction(node)) around.length = 0
    around.unshift(node)
  }
  // A waiting frame points at its `await`, and a source-mapped frame may point at its `return`. The call is inside.
  while (/^(Await|Return)/.test(around[0]?.type ?? '') && around[0]?.argument) around.unshift(around[0].argument)
  return around
}

export function findNode(node: SyntaxNode, test: (node: SyntaxNode) => boolean): SyntaxNode | undefined {
  if (test(node)) return node
  for (const child of childrenOf(node)) {
    const found = findNode(child, test)
    if (found) return found
  }
  return undefined
}

/** Returns the node and all its descendants, in source order. */
export function everyNode(top: SyntaxNode): SyntaxNode[] {
  const [nodes, pending]: [SyntaxNode[], SyntaxNode[]] = [[], [top]]
  for (let node = pending.pop(); node; node = pending.pop()) {
    nodes.push(node)
    for (const child of childrenOf(node).reverse()) pending.push(child)
  }
  return nodes
}

/** Returns the top-level statement that contains a position. */
export const topStatementAt = (program: SyntaxNode, position: Position): SyntaxNode | undefined =>
  childrenOf(program).find((node) => holds(node, position))
