// The build compiles this file to CommonJS. No other part of the library runs in a test runner's own module loader.
import { runInThisContext } from 'node:vm'

/** Under Jest, `process` is a copy, whose `getBuiltinModule` and `node:module` lead back to Jest's loader. */
const realProcess: NodeJS.Process = runInThisContext('process')

/**
 * Loads an ES module with Node's own loader. `name` is its path from `dist`. `import` gets the same instance, so a
 * process has one interposer, however many test files and module systems load the library.
 */
export function loadNatively<Exports>(name: string): Exports {
  if (!Reflect.get(realProcess.features, 'require_module')) {
    throw new Error(
      `require('iofault') needs a Node that can require ES modules, which is 20.19, 22.12 or newer without --no-experimental-require-module; this is ${realProcess.version}`,
    )
  }
  if (!realProcess.versions.pnp) return compile(name)
  const { withYarnResolver } = compile<typeof import('../os/yarn/require-es-modules.ts')>(
    'os/yarn/require-es-modules.js',
  )
  return withYarnResolver(() => compile(name))
}

function compile<Exports>(name: string): Exports {
  const Module = realProcess.getBuiltinModule('node:module')
  const file = realProcess.getBuiltinModule('node:path').resolve(__dirname, '..', name)
  const source = realProcess.getBuiltinModule('node:fs').readFileSync(file, 'utf8')
  // `require` would go through hooks such as tsx's, which compiles a second copy to CommonJS.
  const loaded = new Module(file)
  Reflect.get(loaded, '_compile').call(loaded, source, file, 'module')
  return loaded.exports
}

/** Returns the exports of an entry point. Under Jest, they are adapted to the test's realm. */
export function loadEntry(name: string): object {
  const exported = loadNatively<object>(name)
  if (realProcess === process) return exported
  const { forTestRealm } = loadNatively<typeof import('./jest/for-test-realm.ts')>('library/jest/for-test-realm.js')
  return forTestRealm(exported, globalThis)
}
