import { isUtf8 } from 'node:buffer'
import fs from 'node:fs'
import path from 'node:path'
import { tryStat } from '../fs/real-path.ts'
import { UsageError } from './usage-error.ts'

/** The named files are written into each saved scenario, and a scenario file has a size limit of its own. */
const MOST_BYTES = 4 << 20
const MOST_FILES = 1000

export const isModuleName = (file: string): boolean => /\.[cm]?[jt]sx?$/i.test(file)

export const isFolder = (file: string): boolean => tryStat(file, true)?.isDirectory() ?? false

/** Returns `files` with a copy of each file or folder under the working directory that a script's arguments name. */
export function filesNamedBy(args: readonly string[]): Record<string, object | null> | undefined {
  const files = new Map<string, object | null>()
  let bytes = 0
  function add(file: string, follow: boolean): void {
    const stats = tryStat(file, follow)
    bytes += stats?.isFile() ? stats.size : 0
    if (bytes > MOST_BYTES || files.size > MOST_FILES)
      throw new UsageError(
        `the arguments name more than ${MOST_FILES} files or 4 MiB; give the script its files with --fixture DIR`,
      )
    if (stats?.isSymbolicLink()) files.set(file, { symlink: fs.readlinkSync(file) })
    if (stats?.isDirectory()) {
      files.set(`${file}/`, null)
      for (const name of fs.readdirSync(file)) add(`${file}/${name}`, false)
    }
    if (!stats?.isFile()) return
    const content = fs.readFileSync(file)
    const written = isUtf8(content) ? { text: content.toString() } : { base64: content.toString('base64') }
    files.set(file, { ...written, mode: (stats.mode & 0o777).toString(8) })
  }
  const named = args.map((arg) => path.posix.normalize(arg.replace(/^--[\w-]+=/, '')).replace(/\/$/, ''))
  for (const file of new Set(named)) if (!path.isAbsolute(file) && !/^\.\.?(\/|$)/.test(file)) add(file, true)
  return files.size > 0 ? Object.fromEntries(files) : undefined
}
