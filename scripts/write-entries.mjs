// Writes dist/entries, which holds the package's entry points for `require` and for Jest's own module loader.
import fs from 'node:fs'
import { build } from 'esbuild'

const outdir = 'dist/entries'
const STACK = ['io', 'throttle', 'copy']

const write = (name, ...lines) => fs.writeFileSync(`${outdir}/${name}`, `${lines.join('\n')}\n`)
const namesIn = async (file) => Object.keys(await import(`../dist/${file}`))

/** Assigns each export in its own statement, so that an ES module can import it by name. */
const writeCommonJs = (name, names, source) =>
  write(`${name}.cjs`, `const entry = ${source}`, ...names.map((each) => `exports.${each} = entry.${each}`))

/** Re-exports the ES module's declarations, so that a class has the same type whether it is imported or required. */
const writeTypes = (name, file) =>
  write(
    `${name}.d.cts`,
    '// @ts-ignore Under node16 TypeScript does not know that this can be required.',
    `export * from '../${file}'`,
  )

const bundle = (name, options) =>
  build({ outfile: `${outdir}/${name}.cjs`, bundle: true, platform: 'node', target: 'node20', ...options })

fs.rmSync(outdir, { recursive: true, force: true })
await bundle('load-natively', { entryPoints: ['src/library/load-natively.ts'] })
await bundle('jest', { entryPoints: ['src/jest.ts'], external: ['@jest/globals'] })
writeTypes('jest', 'jest.js')

for (const name of ['index', 'node-test']) {
  writeCommonJs(name, await namesIn(`${name}.js`), `require('./load-natively.cjs').loadEntry('${name}.js')`)
  writeTypes(name, `${name}.js`)
}

// Jest resolves `import` with the same conditions as Node, so the module itself must detect which of the two loaded it.
// It cannot choose with a top-level await, because an ES module that imports it could then no longer be required.
write(
  'index.js',
  "import { createRequire } from 'node:module'",
  "import * as library from '../index.js'",
  "const entry = import.meta.jest ? createRequire(import.meta.url)('./index.cjs') : library",
  `export const { ${(await namesIn('index.js')).join(', ')} } = entry`,
)

// The copy stack is code under test, so it goes through Jest's loader, where fake timers and mocks apply to it. A
// second instance is harmless: the stack's only state is the throttle channel, which Node looks up by name.
const contents = STACK.map((name) => `export * as ${name} from './src/copy-stack/${name}/index.ts'`).join('\n')
// jsdom has an AbortController of its own, whose signals node:events refuses.
const js = `"use strict"; const AbortController = require('node:vm').runInThisContext('AbortController');`
await bundle('stack', { stdin: { contents, resolveDir: '.' }, banner: { js } })
for (const name of STACK) {
  writeCommonJs(name, await namesIn(`copy-stack/${name}/index.js`), `require('./stack.cjs').${name}`)
  writeTypes(name, `copy-stack/${name}/index.js`)
}
