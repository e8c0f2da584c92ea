// Enforces the import direction in docs/architecture.md. Biome's noImportCycles rule finds cycles.
import fs from 'node:fs'
import path from 'node:path'

const BACKENDS = ['backends/node', 'backends/linux', 'backends/ptrace', 'backends/strace', 'backends']
const LAYERS = [
  ...['fs', 'os', 'faults', 'copy-stack', 'sandbox', 'run', 'halts', 'workloads'],
  ...BACKENDS,
  ...['noise', 'judge', 'locate', 'scenario', 'suite', 'sweep', 'report', 'baseline', 'library', 'cli'],
]
const ONLY = { 'copy-stack': ['fs', 'copy-stack'] }

// Code that judges, loads or prints a run must not depend on a backend, or backends could come to disagree.
const NEVER = {
  'backends/linux': ['backends/node'],
  'backends/ptrace': ['backends/node'],
  'backends/strace': ['backends/node', 'backends/ptrace'],
  ...Object.fromEntries(['noise', 'judge', 'locate', 'scenario', 'report'].map((layer) => [layer, BACKENDS])),
}

const root = process.argv[2] ?? 'src'
function layerOf(file) {
  const folders = file.split(path.sep).slice(0, -1)
  return folders[0] === 'backends' ? folders.slice(0, 2).join('/') : folders[0]
}
const allowedFrom = (layer) =>
  ONLY[layer] ?? LAYERS.slice(0, LAYERS.indexOf(layer) + 1).filter((target) => !NEVER[layer]?.includes(target))

const problems = []
for (const file of fs.readdirSync(root, { recursive: true })) {
  const layer = layerOf(file)
  if (!file.endsWith('.ts') || !layer) continue
  if (!LAYERS.includes(layer)) problems.push(`${file}: ${layer}/ is not a known layer`)
  const source = fs.readFileSync(path.join(root, file), 'utf8')
  for (const [, specifier] of source.matchAll(/\b(?:from|import)\s*\(?\s*['"](\.[^'"]*)['"]/g)) {
    const target = layerOf(path.join(path.dirname(file), specifier))
    if (!allowedFrom(layer).includes(target)) problems.push(`${file}: ${layer}/ may not import ${specifier}`)
  }
}
for (const problem of problems) console.error(problem)
process.exitCode = problems.length > 0 ? 1 : 0
