// When Node 20 requires an ES module, it resolves that module's imports without Yarn's hooks, and finds no package.
import fs from 'node:fs'
import Module, { isBuiltin } from 'node:module'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { readClosures, type Untyped } from '../read-closures.ts'

const conditions = new Set(['node', 'import'])

/** Calls `load` with Yarn's resolver instead of Node's own. */
export function withYarnResolver<Exports>(load: () => Exports): Exports {
  const internal = readClosures([[Reflect.getOwnPropertyDescriptor(fs, 'promises')?.get, ['require']]]).require
  const loader = internal?.('internal/modules/esm/loader').getOrInitializeCascadedLoader?.()
  const nodeResolve = loader?.defaultResolve
  if (!nodeResolve) return load()
  loader.defaultResolve = (specifier: string, parent: string | undefined, ...rest: unknown[]): unknown => {
    const issuer = parent?.startsWith('file:') && !isBuiltin(specifier) && fileURLToPath(parent)
    const file = issuer && (Module as Untyped).findPnpApi(issuer)?.resolveRequest(specifier, issuer, { conditions })
    return file ? { url: pathToFileURL(file).href } : nodeResolve.call(loader, specifier, parent, ...rest)
  }
  try {
    return load()
  } finally {
    delete loader.defaultResolve
  }
}
