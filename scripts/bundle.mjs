// Bundles each src/**/NAME.entry.ts into dist/bundle/NAME.js. These files start processes and threads, and loading
// their dependencies file by file would cost more than a whole scenario does.
import fs from 'node:fs'
import path from 'node:path'
import { build } from 'esbuild'

const outdir = 'dist/bundle'
const entries = fs.readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.entry.ts'))

fs.rmSync(outdir, { recursive: true, force: true })
const entryPoints = entries.map((file) => ({ in: path.join('src', file), out: path.basename(file, '.entry.ts') }))
const options = {
  outdir,
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  minifySyntax: true,
  external: ['koffi', 'tsx'],
  // Bundled CommonJS packages still require Node's built-in modules.
  banner: { js: "import { createRequire as _require } from 'node:module'; const require = _require(import.meta.url);" },
  metafile: true,
}
// A sweep starts this one many times, and one file loads sooner than forty shared ones.
const isWorker = ({ out }) => out === 'module-worker'
const builds = await Promise.all([
  build({ ...options, entryPoints: entryPoints.filter(isWorker) }),
  build({ ...options, entryPoints: entryPoints.filter((entry) => !isWorker(entry)), splitting: true }),
])
const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs))

// What prepareLoader has tsx load first.
for (const extension of ['mts', 'cts']) fs.writeFileSync(path.join(outdir, `empty.${extension}`), '')

const packageFolder = /^.*node_modules\/(@[^/]+\/)?[^/]+/
const bundled = new Set(inputs.flatMap((file) => file.match(packageFolder)?.[0] ?? []))
const notices = [...bundled].sort().map((folder) => {
  const { name, version, license } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'))
  const file = fs.readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry))
  return `${name} ${version} (${license})\n\n${file ? fs.readFileSync(path.join(folder, file), 'utf8') : ''}`
})
fs.mkdirSync(outdir, { recursive: true })
fs.writeFileSync(path.join(outdir, 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n'))
