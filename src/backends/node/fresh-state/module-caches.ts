// Evaluating a package again is cheap. Finding, reading and compiling its files is not, so that work is cached.
import Module from 'node:module'
import path from 'node:path'
import type { Untyped } from '../interposer/node-internals.ts'
import { Patches } from '../interposer/patches.ts'
import type { LoaderInternals } from './loader-internals.ts'

/** Says whether a path or URL may be cached. A file in the sandbox may not, because loading it is part of the run. */
type IsCacheable = (file: string) => boolean

const cjs: Untyped = Module
const patches = new Patches()

function rememberResolutions(isCacheable: IsCacheable): void {
  const resolutions = new Map<string, string>()
  patches.wrap(cjs, '_resolveFilename', (native) => (...args: Untyped[]) => {
    const [request, parent, , options] = args
    if (options?.paths || !parent?.filename) return native.apply(cjs, args)
    const key = `${parent.filename}\0${request}`
    const file = resolutions.get(key) ?? native.apply(cjs, args)
    if (isCacheable(key) && isCacheable(file)) resolutions.set(key, file)
    return file
  })
}

/**
 * `import` puts a CommonJS module into the cache before it is evaluated. If Node remembers an earlier `require` of that
 * module from the same folder, it would treat the cache entry as a cycle, and return empty exports.
 */
function avoidFalseCycles(): void {
  const required = new Map<string, string>()
  const begun = new WeakSet<object>()
  patches.wrap(cjs, '_resolveFilename', (native) => (...args: Untyped[]) => {
    const file = native.apply(cjs, args)
    required.set(`${args[1]?.path}\0${args[0]}`, file)
    return file
  })
  patches.watch(cjs.prototype, 'load', (_, module) => begun.add(module))
  patches.wrap(cjs, '_load', (native) => (request: string, parent: Untyped, ...rest: unknown[]) => {
    const file = parent && required.get(`${parent.path}\0${request}`)
    const cached = file && cjs._cache[file]
    const isWaiting = cached && cached.loaded === false && !begun.has(cached)
    return isWaiting ? native.call(cjs, file, null, ...rest) : native.call(cjs, request, parent, ...rest)
  })
}

/** Returns a test for whether the workload has added its own hooks to `require`. Such hooks must see every file. */
function watchRequireHooks(): () => boolean {
  const hooksNow = (): unknown[] => [cjs.prototype._compile, cjs.wrap, ...Object.values(cjs._extensions)]
  const usual = hooksNow()
  return () => hooksNow().some((hook, index) => hook !== usual[index])
}

function rememberCommonJs(
  { wrapSafe, makeRequireFunction, kModuleExport }: LoaderInternals,
  isCacheable: IsCacheable,
): void {
  const sources = new Map<string, string>()
  const compiled = new Map<string, { evaluate(...args: unknown[]): void; paths: string[]; sourceMapOwner: object }>()

  /** Compiles a file only at its second load, so that a process with one run pays nothing. */
  function compile(file: string, module: object): void {
    const source = sources.get(file)
    if (source === undefined) return
    sources.delete(file)
    try {
      const { function: evaluate } = wrapSafe(file, source, module, 'commonjs')
      compiled.set(file, { evaluate, paths: cjs._nodeModulePaths(path.dirname(file)), sourceMapOwner: module })
    } catch {
      // The file is an ES module, which `require` can load too.
    }
  }

  patches.watch(cjs.prototype, '_compile', ([source, file, format = 'commonjs'], module) => {
    const isPlain = format === 'commonjs' && cjs._cache[file] === module && !Object.hasOwn(module, '_compile')
    if (isPlain && isCacheable(file) && !hasHooks()) sources.set(file, source)
  })
  const hasHooks = watchRequireHooks()
  patches.wrap(
    cjs.prototype,
    'load',
    (native) =>
      function (this: Untyped, file: string) {
        compile(file, this)
        const known = compiled.get(file)
        if (!known || hasHooks()) return native.call(this, file)
        Object.assign(this, { filename: file, paths: [...known.paths] })
        known.evaluate.call(this.exports, this.exports, makeRequireFunction(this), this, file, path.dirname(file))
        Object.assign(this, { loaded: true, [kModuleExport]: this.exports })
      },
  )
}

const SOURCE_MAP_COMMENT = /\n\/\/# sourceMappingURL=\S+\s*$/

/** Node keeps the source map from a URL's first load, and would otherwise read and decode it again at each load. */
function withoutSourceMap(loaded: Untyped): unknown {
  if (loaded.format !== 'module' || !loaded.source) return loaded
  const text = typeof loaded.source === 'string' ? loaded.source : new TextDecoder().decode(loaded.source)
  return { ...loaded, source: text.replace(SOURCE_MAP_COMMENT, '\n') }
}

/** Caches an answer only once it has resolved. A run can end in the middle of a load, which then never finishes. */
function onceKnown(answer: Untyped, remember: (value: Untyped) => void): void {
  if (answer.then) answer.then(remember, () => undefined)
  else remember(answer)
}

function rememberEsSources({ esmLoader }: LoaderInternals, isCacheable: IsCacheable): void {
  const loads = new Map<string, { first: Untyped; later?: unknown }>()
  patches.wrap(esmLoader, 'load', (native) => (url: string, context: object) => {
    const key = `${url} ${JSON.stringify(context)}`
    const known = loads.get(key)
    if (known) {
      known.later ??= known.first.then?.(withoutSourceMap) ?? withoutSourceMap(known.first)
      return known.later
    }
    const first = native.call(esmLoader, url, context)
    if (url.startsWith('file:') && isCacheable(url)) onceKnown(first, () => loads.set(key, { first }))
    return first
  })
}

/** With loader hooks, such as those for TypeScript, each resolution is a round trip to another thread. */
function rememberEsResolutions({ esmLoader }: LoaderInternals, isCacheable: IsCacheable): void {
  const resolutions = new Map<string, unknown>()
  patches.wrap(esmLoader, 'resolve', (native) => (...args: unknown[]) => {
    const key = JSON.stringify(args)
    if (resolutions.has(key)) return resolutions.get(key)
    const answer = native.apply(esmLoader, args)
    onceKnown(answer, ({ url }) => isCacheable(key) && isCacheable(url) && resolutions.set(key, answer))
    return answer
  })
}

/** `import` scans a CommonJS file for the names that it exports. */
function rememberExportNames(lexer: object): void {
  const scans = new Map<string, unknown>()
  patches.wrap(lexer, 'parse', (parse) => (source: string) => {
    if (!scans.has(source)) scans.set(source, parse(source))
    return scans.get(source)
  })
}

export function cacheModules(internals: LoaderInternals, isCacheable: IsCacheable): void {
  rememberResolutions(isCacheable)
  rememberCommonJs(internals, isCacheable)
  rememberEsSources(internals, isCacheable)
  if ('resolve' in internals.esmLoader) rememberEsResolutions(internals, isCacheable)
  if (internals.cjsLexer) rememberExportNames(internals.cjsLexer)
  avoidFalseCycles()
}
