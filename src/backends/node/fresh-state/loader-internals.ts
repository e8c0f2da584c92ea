import { createRequire } from 'node:module'
import type { Untyped } from '../interposer/node-internals.ts'

/** A process must be started with this flag for `loaderInternals` to work. */
export const INTERNALS_FLAG = '--expose-internals'

/** These parts of Node hold loaded modules and timers. Node has no public way to unload an ES module. */
export interface LoaderInternals {
  esmLoader: { loadCache: Map<string, unknown>; load(url: string, context: object): unknown }
  /** Compiles a CommonJS file into a function, and keeps its source map for as long as `module` lives. */
  wrapSafe(file: string, source: string, module: object, format: string): { function: (...args: unknown[]) => void }
  makeRequireFunction(module: object): unknown
  /** `import` reads the exports of a loaded CommonJS module from this key. */
  kModuleExport: symbol
  /** Every `require` and `import` of a built-in module passes through this method. */
  builtinPrototype: { compileForPublicLoader(): object }
  timerListMap: Record<string, Untyped>
  /** From Node 24 the lexer is native, and fast enough without a cache. */
  cjsLexer?: object
}

/** Returns undefined if this Node version has moved the internals. `require` must be able to load internal modules. */
export function loaderInternals(require: Untyped = createRequire(import.meta.url)): LoaderInternals | undefined {
  const internal = (name: string): Untyped => require(`internal/${name}`)
  try {
    const { makeRequireFunction, loadBuiltinModule } = internal('modules/helpers')
    const { wrapSafe, kModuleExport } = internal('modules/cjs/loader')
    const found: LoaderInternals = {
      esmLoader: internal('modules/esm/loader').getOrInitializeCascadedLoader(),
      wrapSafe,
      kModuleExport,
      makeRequireFunction,
      builtinPrototype: Object.getPrototypeOf(loadBuiltinModule('fs')),
      timerListMap: internal('timers').timerListMap,
    }
    const { esmLoader, builtinPrototype } = found
    const parts = [
      ...Object.values(found),
      esmLoader.loadCache,
      esmLoader.load,
      builtinPrototype.compileForPublicLoader,
    ]
    const lexer = Reflect.get(builtinPrototype.constructor, 'map')?.get('internal/deps/cjs-module-lexer/lexer')
    return parts.every(Boolean) ? { ...found, cjsLexer: lexer?.compileForInternalLoader() } : undefined
  } catch {
    return undefined
  }
}
