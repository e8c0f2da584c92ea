// On Windows and on most Macs, `Data` and `data` name one file. iofault knows a file by the spelling that the disk has.
import { tmpdir } from 'node:os'
import { posix } from 'node:path'
import type { FileSystem } from './file-system.ts'
import { isWithin } from './layout.ts'
import { orNothing } from './or-nothing.ts'
import { lookAt, realPathOf } from './real-path.ts'
import { IS_WINDOWS, toPosixPath, toSystemPath } from './system-paths.ts'

export const IGNORES_CASE: boolean =
  IS_WINDOWS || (process.platform === 'darwin' && lookAt(tmpdir().toUpperCase()) !== undefined)

/** Gives the same text for all paths that this system takes for one. */
export const foldCase = (path: string): string => (IGNORES_CASE ? path.toLowerCase() : path)

/** How the real disk spells a name in a folder. It also expands a short name of Windows, such as `RUNNER~1`. */
export function nameOnDisk(folder: string, name: string): string {
  const given = posix.join(folder, name)
  const isPlain = folder !== '/' && lookAt(given)?.isSymbolicLink() === false
  return isPlain ? posix.basename(toPosixPath(realPathOf(toSystemPath(given)))) : name
}

/** The spellings of the names in one sandbox. Each folder is listed once, and later names are learned from the calls. */
export class Spellings {
  readonly #fs: FileSystem
  readonly #root: string
  /** By folder, and then by the name in lower case. */
  readonly #names = new Map<string, Map<string, string>>()

  constructor(fs: FileSystem, root: string) {
    this.#fs = fs
    this.#root = root
  }

  /** The same absolute path, with each name that exists in the sandbox spelled as it is there. */
  of(absolute: string): string {
    const { length } = this.#root
    if (absolute.slice(0, length).toLowerCase() !== this.#root.toLowerCase()) return absolute
    const [suffix = '', ...names] = absolute.slice(length).split('/')
    return names.reduce((folder, name) => `${folder}/${this.#nameIn(folder, name)}`, this.#root + suffix.toLowerCase())
  }

  /** Call it when an entry has been renamed to this path. It brings along names that no call has mentioned there. */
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
