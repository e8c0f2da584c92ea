import path from 'node:path'
import type { TraceRecord } from '../faults/trace.ts'
import { isWithin, OUTSIDE } from '../fs/layout.ts'
import { type NamePatterns, withoutNumbers } from '../noise/name-patterns.ts'

/** If a folder has this many files with one extension, they are treated as the work of one loop. */
const MANY = 6

const extensionGlobOf = (shape: string): string => `${path.posix.dirname(shape)}/*${path.posix.extname(shape)}`

/**
 * Without source lines, a call's file is the best substitute for its location. The returned function gives a file's
 * shape, which is a glob that similar files share.
 */
export function pathShapes(recorded: readonly TraceRecord[], names: NamePatterns): (glob: string) => string {
  const byExtension = new Map<string, Set<string>>()
  for (const file of new Set(recorded.flatMap(({ op, path, error }) => (op === 'open' && !error ? path : [])))) {
    const shape = withoutNumbers(names.globOf(file))
    byExtension.set(extensionGlobOf(shape), (byExtension.get(extensionGlobOf(shape)) ?? new Set()).add(shape))
  }
  return (glob) => {
    const shape = withoutNumbers(glob)
    const shared = (byExtension.get(extensionGlobOf(shape))?.size ?? 0) >= MANY ? extensionGlobOf(shape) : shape
    // The folders of an outside file differ from one machine to the next.
    return isWithin(shared, OUTSIDE) ? `${OUTSIDE}/${path.posix.basename(shared)}` : shared
  }
}

/**
 * Returns a key that a program's calls on each file of a list share. The stack alone is not enough, because an
 * interpreter has the same stack for many lines of its script.
 */
export function keyOfLoop(stack: readonly string[] = [], file = ''): string | undefined {
  return stack.length > 0 ? `${path.posix.extname(file)} ${stack.join(' ')}` : undefined
}
