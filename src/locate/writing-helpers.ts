// A helper package, such as one that writes JSON, writes to whichever path it is given. Only its caller can know
// whether that file may be overwritten in place.
import type { Frame } from '../os/stack-frames.ts'
import { findNode, isCall, type SyntaxNode } from './syntax.ts'

/** Returns the folder of the package that contains a frame. */
export const packageOf = ({ file }: Frame): string | undefined =>
  /^.*[/\\]node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(file)?.[0]

/** Returns whether the call's file is the first parameter of a function that reads nothing, and so does not edit it. */
export function writesToGivenPath(around: readonly SyntaxNode[]): boolean {
  const [call, owner] = [around.find(isCall), around.at(-1)]
  const file = owner?.params?.[0]?.name
  if (!owner || file === undefined || call?.arguments[0]?.name !== file) return false
  return !findNode(owner, ({ type, name }) => type === 'Identifier' && /^(create)?read/i.test(name))
}
