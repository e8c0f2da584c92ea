import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'

export const ROOT = path.resolve(import.meta.dirname, '../..')
export const CLI = path.join(ROOT, 'dist/bundle/cli.js')

const SCRATCH = fs.mkdtempSync(path.join(os.tmpdir(), 'iofault-bench-'))
process.on('exit', () => fs.rmSync(SCRATCH, { recursive: true, force: true }))

/** Makes a folder that is removed when the process exits. */
export const scratchFolder = () => fs.mkdtempSync(path.join(SCRATCH, 'part-'))

/** npm needs the original environment to reach its registry. No timed command gets it. */
export const INSTALL_ENV = { ...process.env }

// A variable can cost one side of a comparison more than the other: NODE_EXTRA_CA_CERTS slows every start of Node.
for (const name of Object.keys(process.env)) if (name !== 'PATH' && name !== 'TMPDIR') delete process.env[name]
process.env.HOME = scratchFolder()

/** Runs a program and returns its output. Throws on an unexpected status, since a failed run's time is meaningless. */
export function mustRun([program, ...args], { status = 0, ...options } = {}) {
  const result = spawnSync(program, args, { encoding: 'utf8', maxBuffer: 1 << 28, ...options })
  if (result.status !== status)
    throw new Error(`${program} ${args.join(' ')} gave ${result.status}: ${result.stderr}${result.stdout}`)
  return result.stdout
}

export const inMs = (times) =>
  Object.entries(times)
    .map(([name, ms]) => `${name} ${ms.toFixed(ms < 10 ? 2 : 0)} ms`)
    .join(', ')

/**
 * Returns the peak memory of the command's largest process, in MiB, counting the children that it waited for.
 * This uses `time`, because Node can report only its own peak.
 */
export function peakMemoryOf(command, options) {
  const file = path.join(scratchFolder(), 'peak')
  mustRun(['/usr/bin/time', '-f', '%M', '-o', file, ...command], options)
  return Number(fs.readFileSync(file, 'utf8')) / 1024
}
