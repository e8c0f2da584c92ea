// On Windows and on most Macs, `Data` and `data` name the same file. iofault identifies a file by its spelling on disk.
import { tmpdir } from 'node:os'
import { posix } from 'node:path'
import type { FileSystem } from './file-system.ts'
import { isWithin } from './layout.ts'
import { orNothing } from './or-nothing.ts'
import { realPathOf, tryStat } from './real-path.ts'
import { IS_WINDOWS, toPosixPath, toSystemPath } from './system-paths.ts'

export const IGNORES_CASE: boolean =
  IS_WINDOWS || (process.platform === 'darwin' && tryStat(tmpdir().toUpperCase()) !== undefined)

/** Returns the same string for all spellings that this system treats as one path. */
export const foldCase = (path: string): string => (IGNORES_CASE ? path.toLowerCase() : path)

/** Returns a name as the real disk spells it. It also expands a Windows short name, such as `RUNNER~1`. */
export function nameOnDisk(folder: string, name: string): string {
  const given = posix.join(folder, name)
  const isPlain = folder !== '/' && tryStat(given)?.isSymbolicLink() === false
  return isPlain ? posix.basename(toPosixPath(realPathOf(toSystemPath(given)))) : name
}

/**
 * Tracks how the names in one sandbox are spelled. It lists each folder once, and learns later names from the calls.
 */
export class Spellings {
  readonly #fs: FileSystem
  readonly #root: string
  /** Spellings are keyed by folder, and then by the name in lower case. */
  readonly #names = new Map<string, Map<string, string>>()

  constructor(fs: FileSystem, root: string) {
    this.#fs = fs
    this.#root = root
  }

  /** Returns the absolute path with each name that exists in the sandbox spelled as it is there. */
  of(absolute: string): string {
    const { length } = this.#root
    if (absolute.slice(0, length).toLowerCase() !== this.#root.toLowerCase()) return absolute
    const [suffix = '', ...names] = absolute.slice(length).split('/')
    return names.reduce((folder, name) => `${folder}/${this.#nameIn(folder, name)}`, this.#root + suffix.toLowerCase())
  }

  /**
   * Call this after a rename to `absolute`. It drops the cached listings under that path, because a renamed folder
   * brings entries that they lack.
   */
  renamedTo(absolute: string): void {
    const name = posix.basename(absolute)
    this.#names.get(posix.dirname(absolute))?.set(name.toLowerCase(), name)
    for (const folder of this.#names.keys()) if (isWithin(folder, absolute)) this.#names.delete(folder)
  }

  #nameIn(folder: string, name: string): string {
    const listed = (): [string, string][] =>
      orNothing(() => this.#fs.readdir(folder))?.map((entry) => [entry.name.toLowerCase(), entry.name]) ?? []
    const names = this.#names.get(folder) ?? new Map(listed())
    this.#names.set(folder, names)
    const known = names.get(name.toLowerCase()) ?? name
    if (known !== name && orNothing(() => this.#fs.stat(`${folder}/${known}`, false))) return known
    names.set(name.toLowerCase(), name)
    return name
  }
}
