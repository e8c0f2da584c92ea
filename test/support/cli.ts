import fs from 'node:fs'
import path from 'node:path'
import { execa } from 'execa'
import { ROOT } from './folder.ts'

export const CLI = path.join(ROOT, 'dist/bundle/cli.js')

export function iofault(cwd, args, options = {}) {
  const env = {
    FORCE_COLOR: undefined,
    NO_COLOR: undefined,
    GITHUB_WORKSPACE: undefined,
    GITHUB_STEP_SUMMARY: undefined,
    ...options.env,
  }
  return execa(process.execPath, [CLI, ...args], { cwd, reject: false, ...options, env })
}

export async function reportOf(cwd, args, options) {
  const { stdout, exitCode } = await iofault(cwd, [args[0], '--reporter', 'json', ...args.slice(1)], options)
  return { exitCode, ...JSON.parse(stdout) }
}

/** A zombie counts as not running, because whether it is reaped depends on the machine's init process. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'))
  } catch {
    return false
  }
}
