import fs from 'node:fs'
import { CLI, peakMemoryOf, scratchFolder } from './support.mjs'

const COPIERS = {
  'the copy stack on real': { backend: 'real', run: { copy: { from: 'large', to: 'copy' } } },
  'fs.copyFile on real': { backend: 'real', run: { module: './copy.mjs' } },
  'cp on ptrace': { backend: 'ptrace', run: { command: ['cp', 'large', 'copy'] } },
}

export default async function measure() {
  const cwd = scratchFolder()
  fs.writeFileSync(
    `${cwd}/copy.mjs`,
    "import fs from 'node:fs/promises'\nexport default ({ dir }) => fs.copyFile(dir + '/large', dir + '/copy')\n",
  )
  function peakOf(name, scenario) {
    fs.writeFileSync(
      `${cwd}/large.json`,
      JSON.stringify({ ...scenario, timeout: '2m', files: { large: { size: '512MiB' } } }),
    )
    const peak = peakMemoryOf([process.execPath, CLI, 'run', 'large.json'], { cwd })
    return { name: `a file of 512 MiB, ${name}, peak memory`, value: peak, unit: 'MiB', atMost: 200 }
  }
  return [
    ...Object.entries(COPIERS).map(([name, scenario]) => peakOf(name, scenario)),
    peakOf('fs.copyFile swept on real', { ...COPIERS['fs.copyFile on real'], sweep: true }),
    peakOf('cp on ptrace with verify', {
      ...COPIERS['cp on ptrace'],
      checks: { verify: { command: 'cmp large copy' } },
    }),
  ]
}
