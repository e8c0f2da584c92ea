// Bundles each src/**/NAME.entry.ts into dist/bundle/NAME.cjs, which NAME.js starts. These files start processes and
// threads, and loading their dependencies file by file would cost more than a whole scenario does.
import { hash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { build } from 'esbuild'
import { bundledApart, sharedBuiltins } from './bundle-plugins.mjs'

const outdir = 'dist/bundle'
const entries = fs.readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.entry.ts'))
/** Many processes never need these large packages, so each gets its own bundle, with only the listed exports. */
const APART = { '@babel/parser': ['parse'], execa: ['execa'], memfs: ['Volume'], sinon: ['default'] }
const bundleNameOf = (name) => name.replace(/\W+/g, ' ').trim().replaceAll(' ', '-')

const options = { bundle: true, platform: 'node', target: 'node20', write: false, metafile: true }
const inputs = []

async function writeBundle(name, more) {
  const { outputFiles, metafile } = await build({
    ...options,
    format: 'cjs',
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 160,
    legalComments: 'none',
    external: ['koffi'],
    define: { 'import.meta.url': 'bundleUrl' },
    plugins: [sharedBuiltins],
    ...more,
  })
  inputs.push(...Object.keys(metafile.inputs))
  const { text } = outputFiles[0]
  // The bundle is read as Latin-1, which takes half the memory, so all non-ASCII characters are escaped.
  const ascii = text.replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
  const script = `(function (module, require, bundleUrl, bundleHost) {${ascii}})\n`
  fs.writeFileSync(path.join(outdir, `${name}.cjs`), `// ${hash('sha1', script)}\n${script}`)
}

async function writeEntry(file) {
  const name = path.basename(file, '.entry.ts')
  const apart = bundledApart(APART, bundleNameOf)
  await writeBundle(name, { entryPoints: [path.join('src', file)], plugins: [sharedBuiltins, apart] })
  const contents = `import { startBundle } from './src/os/bundles/start-bundle.ts'; startBundle('${name}', import.meta.url)`
  const { outputFiles } = await build({
    ...options,
    format: 'esm',
    minifySyntax: true,
    stdin: { contents, resolveDir: '.' },
    plugins: [sharedBuiltins],
  })
  fs.writeFileSync(path.join(outdir, `${name}.js`), `#!/usr/bin/env node\n${outputFiles[0].text}`, { mode: 0o755 })
}

const writePackage = ([name, used]) =>
  writeBundle(bundleNameOf(name), {
    stdin: { contents: `export { ${used} } from '${name}'`, resolveDir: '.' },
    minify: true,
  })

fs.rmSync(outdir, { recursive: true, force: true })
fs.mkdirSync(outdir, { recursive: true })
await Promise.all([...entries.map(writeEntry), ...Object.entries(APART).map(writePackage)])

// `prepareLoader` has tsx load these empty files first, so that its start-up calls are not counted as the workload's.
for (const extension of ['mts', 'cts']) fs.writeFileSync(path.join(outdir, `empty.${extension}`), '')

const packageFolder = /^.*node_modules\/(@[^/]+\/)?[^/]+/
const bundled = new Set(inputs.flatMap((file) => file.match(packageFolder)?.[0] ?? []))
const notices = [...bundled].sort().map((folder) => {
  const { name, version, license } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'))
  const file = fs.readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry))
  return `${name} ${version} (${license})\n\n${file ? fs.readFileSync(path.join(folder, file), 'utf8') : ''}`
})
fs.writeFileSync(path.join(outdir, 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n'))
