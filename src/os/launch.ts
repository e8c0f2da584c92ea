import path from 'node:path'
import { tryStat } from '../fs/real-path.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'

/** Describes how to start a process. */
export interface Launch {
  /** This is the absolute path of the program that `argv[0]` names. */
  program: string
  argv: string[]
  env: Record<string, string>
  cwd: string
  stdinFile: string
  /** If set, standard output goes to this empty file instead of a pipe. */
  stdoutFile?: string
}

export interface ProcessExit {
  exitCode?: number
  signal?: string
}

/** Treats a folder that cannot be searched as empty, as a shell does. */
const isFile = (file: string): boolean => tryStat(file, true)?.isFile() === true

export function findProgram(name: string, env: NodeJS.ProcessEnv, cwd: string): string {
  const folders = path.basename(name) !== name ? [''] : (env.PATH ?? env.Path ?? '/usr/bin:/bin').split(path.delimiter)
  const endings = IS_WINDOWS ? ['.exe', '.com', '.cmd', '.bat', ''] : ['']
  const files = folders
    .flatMap((folder) => endings.map((ending) => path.resolve(cwd, folder, name + ending)))
    .filter(isFile)
  const runnable = files.find((file) => (tryStat(file, true)?.mode ?? 0) & 0o111 || IS_WINDOWS)
  if (runnable) return runnable
  const cause = files.length > 0 ? 'is not executable; set its x bit' : 'was not found'
  const hint = files.length === 0 && /\s/.test(name) ? '; in a list, give each argument as a separate item' : ''
  throw new Error(`the program ${name} ${cause}${hint}`)
}
