import Module, { syncBuiltinESMExports } from 'node:module'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { getHeapStatistics } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { bundleFolder } from '../../../os/bundled-entry.ts'
import { scratchNameOf } from '../../../sandbox/scratch.ts'
import type { Untyped } from '../interposer/node-internals.ts'
import { Patches } from '../interposer/patches.ts'
import { clearTimers, saveListeners, watchUnreferencedHandles } from './background-work.ts'
import type { LoaderInternals } from './loader-internals.ts'
import { cacheModules } from './module-caches.ts'
import { holdsListeners, SharedObjects } from './shared-objects.ts'
import { openHandles, windDown } from './wind-down.ts'

/** Node never frees an ES module, so a process that keeps evaluating them must be replaced at some point. */
const MOST_HEAP_BYTES = 256 * 2 ** 20

/** `node:domain` changes `process` and `EventEmitter` as it loads, and breaks if those changes are undone. */
const DOMAIN = 'NativeModule domain'

/**
 * Returns a test for the globals that must not be saved or restored. Merely inspecting one of Node's web classes loads
 * it, and Node's `fetch` keeps its own state on the global object.
 */
function globalsOfNode(): (key: string | symbol) => boolean {
  const eager = [...runInNewContext('Object.getOwnPropertyNames(globalThis)'), 'Buffer', 'URL', 'EventTarget']
  const lazy = new Set(
    Object.getOwnPropertyNames(globalThis).filter((key) => /^[A-Z]/.test(key) && !eager.includes(key)),
  )
  return (key) => (typeof key === 'string' ? lazy.has(key) : String(key.description).startsWith('undici.'))
}

/** Returns a function that clears the cache of `import`, except for iofault's files and the files loaded so far. */
function saveEsModules({ esmLoader: { loadCache } }: LoaderInternals): () => void {
  const own = pathToFileURL(bundleFolder() + path.sep).href
  // A built-in module is noticed only if it is imported again.
  const kept = new Set([...loadCache.keys()].filter((url) => !url.startsWith('node:')))
  // A source map lasts as long as the module that was first loaded with it.
  const firstLoads = new Map<string, unknown>()
  const forget = (): void => {
    for (const [url, load] of loadCache.entries()) {
      if (kept.has(url) || url.startsWith(own)) continue
      if (!firstLoads.has(url)) firstLoads.set(url, load)
      // The cache's own `delete` forgets only one type of import.
      Map.prototype.delete.call(loadCache, url)
    }
  }
  forget()
  return forget
}

/** Returns a function that restores globals, `process` and the built-in modules, and says whether it succeeded. */
function saveSharedObjects({ builtinPrototype }: LoaderInternals): () => boolean {
  const shared = new SharedObjects()
  const builtins = new Set<object>()
  const { moduleLoadList } = process as Untyped
  // The members of `Module` include `require.cache`.
  shared.saveWithMembers(Module, (key) => key === '_pathCache')
  shared.saveWithMembers(process, (key) => key === 'moduleLoadList' || holdsListeners(key))
  shared.saveWithMembers(globalThis, globalsOfNode())
  for (const owner of [process.env, process.stdout, process.stderr, console]) shared.save(owner)
  new Patches().wrap(
    builtinPrototype,
    'compileForPublicLoader',
    (native) =>
      function (this: Untyped) {
        const exports = native.call(this)
        shared.saveWithMembers(exports)
        builtins.add(exports)
        // `fs.promises` is a getter, which `saveWithMembers` skips, but it is patched as often as `fs` itself.
        if (this.id === 'fs') shared.save(exports.promises)
        return exports
      },
  )
  return () => {
    const changed = shared.restore()
    if (changed && [...changed].some((owner) => builtins.has(owner))) syncBuiltinESMExports()
    return changed !== undefined && !moduleLoadList.includes(DOMAIN)
  }
}

/** Restores a process to its initial state, so that its next run evaluates every module again. */
export interface FreshState {
  /** Returns false if the state cannot be restored, so that a new process is needed. */
  restore(): boolean
  /** Restores the state after a run that left callbacks queued. Returns undefined if that fails immediately. */
  restoreAfterWindingDown(): Promise<boolean> | undefined
}

/** Saves the state of this process before it loads the workload. */
export function saveFreshState(internals: LoaderInternals, sandbox: string): FreshState {
  const scratchName = scratchNameOf(sandbox)
  cacheModules(internals, (file) => !file.includes(scratchName))
  const handles = watchUnreferencedHandles()
  const usualHandles = openHandles()
  const umask = process.umask()
  const restoreListeners = [process, process.stdout, process.stderr].map(saveListeners)
  const restoreSharedObjects = saveSharedObjects(internals)
  const forgetEsModules = saveEsModules(internals)
  const restore = (): boolean => {
    for (const restore of restoreListeners) restore()
    const isRestored = restoreSharedObjects()
    clearTimers(internals)
    forgetEsModules()
    process.umask(umask)
    return isRestored && handles.size === 0 && getHeapStatistics().used_heap_size < MOST_HEAP_BYTES
  }
  return {
    restore,
    restoreAfterWindingDown: () =>
      restore() && openHandles() === usualHandles
        ? windDown(() => clearTimers(internals)).then((wasUnseen) => wasUnseen && restore())
        : undefined,
  }
}
