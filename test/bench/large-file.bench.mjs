import fs from 'node:fs'
import { CLI, mustRun, scratchFolder } from './support.mjs'

const COPIERS = {
  'the copy stack on real': { backend: 'real', run: { copy: { from: 'large', to: 'copy' } } },
  'fs.copyFile on real': { backend: 'real', run: { module: './copy.mjs' } },
  'cp on ptrace': { backend: 'ptrace', run: { command: ['cp', 'large', 'copy'] } },
}

// It gives the peak of the largest process that it has waited for, which Node cannot.
const PEAK_OF = `import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)`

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
    const peak = mustRun(['python3', '-c', PEAK_OF, process.execPath, CLI, 'run', 'large.json'], { cwd })
    return { name: `a file of 512 MiB, ${name}, peak memory`, value: Number(peak), unit: 'MiB', atMost: 200 }
  }
  return [
    ...Object.entries(COPIERS).map(([name, scenario]) => peakOf(name, scenario)),
    peakOf('the copy stack swept on real', {
      ...COPIERS['the copy stack on real'],
      sweep: { ops: ['open', 'close'], errors: ['EIO'] },
    }),
  ]
}
