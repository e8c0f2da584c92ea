// These esbuild plugins supply the modules that a bundle imports but does not contain.
import { isBuiltin } from 'node:module'

const isImport = ({ kind }) => kind !== 'require-call'
const bindings = (names, source) =>
  names
    .map((name) => `const $${name} = /* @__PURE__ */ (() => ${source}.${name})()\nexport { $${name} as ${name} }`)
    .join('\n')

/**
 * Turns an import of a built-in module into a plain variable. Node's own `import` would call every getter of the module
 * and load what each one needs, and esbuild would copy the module's properties for every importing file.
 */
export const sharedBuiltins = {
  name: 'shared-builtins',
  setup(build) {
    build.onResolve({ filter: /^[\w:/]+$/ }, (wanted) => {
      if (!isBuiltin(wanted.path) || !isImport(wanted)) return undefined
      return { path: wanted.path.replace(/^(node:)?/, 'node:'), namespace: 'builtin' }
    })
    build.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => {
      const names = Object.keys(process.getBuiltinModule(path))
      const loaded = `const $ = /* @__PURE__ */ process.getBuiltinModule('${path}')\nexport { $ as default }`
      return { contents: `${loaded}\n${bindings(names, '$')}` }
    })
  },
}

/** Imports each of `packages` from its own bundle, which is read only when a file that imports it is first used. */
export const bundledApart = (packages, bundleNameOf) => ({
  name: 'bundled-apart',
  setup(build) {
    build.onResolve({ filter: /^[@\w]/ }, ({ path }) =>
      Object.hasOwn(packages, path) ? { path, namespace: 'apart' } : undefined,
    )
    build.onLoad({ filter: /./, namespace: 'apart' }, ({ path }) => ({
      contents: bindings(packages[path], `bundleHost.load('${bundleNameOf(path)}')`),
    }))
  },
})
