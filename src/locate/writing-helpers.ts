// A package such as one that writes JSON puts what it is given where it is told. Whether that may be done in place is
// for its caller to know.
import type { Frame } from '../os/stack-frames.ts'
import { findNode, isCall, type SyntaxNode } from './syntax.ts'

/** The folder of the package that holds a frame. */
export const packageOf = ({ file }: Frame): string | undefined =>
  /^.*[/\\]node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(file)?.[0]

/** Whether the call's file is the first parameter of its function, which reads nothing and so does not edit it. */
export function writesWhereTold(around: readonly SyntaxNode[]): boolean {
  const [call, owner] = [around.find(isCall), around.at(-1)]
  const file = owner?.params?.[0]?.name
  if (!owner || file === undefined || call?.arguments[0]?.name !== file) return false
  return !findNode(owner, ({ type, name }) => type === 'Identifier' && /^(create)?read/i.test(name))
}
