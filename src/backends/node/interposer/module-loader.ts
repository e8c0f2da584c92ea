// Node's module loader reads some files without going through the binding, and so cannot find them on memfs. It would
// then load the wrong file or none, so the run is refused instead.
import Module from 'node:module'
import path from 'node:path'
import { childPath, parentPath } from '../../../fs/byte-path.ts'
import { ownerOf, withoutInterposer } from './dispatch.ts'
import type { InterposedRun } from './interposed-run.ts'
import { nodeInternals, type Untyped } from './node-internals.ts'
import { LOADER_STATS_PAST_BINDING } from './node-versions.ts'
import type { Patches } from './patches.ts'

/** Files with these extensions load the same way whatever a package.json says. */
const SELF_DESCRIBING = /\.(json|[cm][jt]s)$/

function hasManifest({ layer }: InterposedRun, directory: string): boolean {
  for (let current = directory; ; current = parentPath(current)) {
    if (layer.peek(childPath(current, 'package.json'))) return true
    if (current === '.') return false
  }
}

/** Throws if `target` is an entry in memory for which `isUnseen` holds. */
function refuseInMemory(target: string, what: string, isUnseen: (run: InterposedRun, entry: string) => boolean): void {
  const run = ownerOf(target)
  if (!run || run.isOnDisk) return
  withoutInterposer(() => {
    const { inside, resolved } = run.layer.locate(target, true)
    if (inside && run.layer.peek(resolved) && isUnseen(run, resolved)) throw run.refuse(what, 'real')
  })
}

/** A failed `import` also calls `_findPath`, to suggest what `require` would have found. */
function watchSearches(patches: Patches): void {
  patches.watch(Module, '_findPath', ([request, bases]) => {
    const endings = ['', ...Object.keys((Module as Untyped)._extensions)]
    for (const base of path.isAbsolute(request) ? [''] : (bases ?? [])) {
      for (const ending of endings) {
        refuseInMemory(path.resolve(base, request) + ending, 'loads a module from the sandbox', () => true)
      }
    }
  })
}

function watchStats(patches: Patches): void {
  patches.watch(nodeInternals().binding, 'internalModuleStat', (args) => {
    const target = args.find((arg) => typeof arg === 'string')
    if (target !== undefined && !SELF_DESCRIBING.test(target)) {
      refuseInMemory(target, 'loads a module through a package.json in the sandbox', hasManifest)
    }
  })
}

export const watchModuleLoader: (patches: Patches) => void = LOADER_STATS_PAST_BINDING ? watchSearches : watchStats
