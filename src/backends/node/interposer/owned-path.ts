import { fileURLToPath } from 'node:url'
import { pathArgument } from './binding-values.ts'
import { ownerOf } from './dispatch.ts'
import type { InterposedRun } from './interposed-run.ts'

/** The run that a public function's argument belongs to. Node itself is left to refuse one that is no path. */
export function ownedPath(given: unknown): { run: InterposedRun; path: string } | undefined {
  const path = given instanceof URL && given.protocol === 'file:' ? fileURLToPath(given) : given
  if (typeof path !== 'string' && !(path instanceof Uint8Array)) return undefined
  const run = pathArgument(path).includes('\0') ? undefined : ownerOf(path)
  return run && { run, path: pathArgument(path) }
}
