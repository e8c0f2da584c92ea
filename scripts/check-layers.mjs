// Enforces the import direction in docs/architecture.md. Biome's noImportCycles rule finds cycles.
import fs from 'node:fs'
import path from 'node:path'

const LAYERS = [
  'fs',
  'os',
  'faults',
  'stack',
  'sandbox',
  'run',
  'halts',
  'recording',
  'interposer',
  'tracers',
  'checks',
  'scenario',
  'engines',
  'harness',
  'report',
  'baseline',
  'library',
  'cli',
]
const ONLY = { stack: ['fs', 'stack'] }

// What judges, loads or prints a run must not depend on how it was made, or backends could come to disagree.
const BACKEND_LAYERS = ['interposer', 'tracers', 'engines']
const NEVER = { tracers: ['interposer'], checks: BACKEND_LAYERS, scenario: BACKEND_LAYERS, report: BACKEND_LAYERS }

const root = process.argv[2] ?? 'src'
const layerOf = (file) => (file.includes(path.sep) ? file.split(path.sep)[0] : undefined)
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
