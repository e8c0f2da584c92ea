import path from 'node:path'
import { type IFS, Union } from 'unionfs'
import { parentPath } from './byte-path.ts'
import { codeOf, errnoError } from './errno.ts'
import { portableMode } from './modes.ts'
import { realFs } from './real-fs.ts'
import type { SourceEntry, TreeSource } from './tree-source.ts'

/**
 * unionfs tries the next layer after any throw, so a layer throws only for a missing entry and returns other errors.
 */
type LayerAnswer<Value> = { value: Value } | { error: unknown }

/** Caches the entries that have been found in one fixture. */
interface Folder {
  root: string
  found: Map<string, SourceEntry>
}

function lookupIn(folder: Folder, relative: string): SourceEntry | undefined {
  const entry = folder.found.get(relative) ?? findIn(folder, relative)
  if (entry) folder.found.set(relative, entry)
  return entry
}

function findIn(folder: Folder, relative: string): SourceEntry | undefined {
  // Every ancestor is checked, so that a symlink in one layer cannot lead another layer's path out of the fixture.
  if (relative !== '.' && lookupIn(folder, parentPath(relative))?.type !== 'directory') return undefined
  const file = path.join(folder.root, relative)
  try {
    const stats = realFs.stat(file, relative === '.')
    const [{ type, size }, mode] = [stats, portableMode(stats)]
    if (type === 'symlink') return { type, target: realFs.readlink(file) }
    if (type === 'directory') return { type, mode }
    if (type === 'file') return { type, mode, size }
    throw new Error(`the fixture holds a ${type} at ${file}; only files, directories and links can be in a fixture`)
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    throw error
  }
}

function layer(folder: Folder, hidden: (relative: string) => boolean): IFS {
  const answering =
    <Value>(use: (entry: SourceEntry, file: string) => Value) =>
    (relative: string): LayerAnswer<Value> => {
      try {
        const entry = hidden(relative) ? undefined : lookupIn(folder, relative)
        if (entry) return { value: use(entry, path.join(folder.root, relative)) }
      } catch (error) {
        return { error }
      }
      throw errnoError('ENOENT', 'lstat', relative)
    }
  return {
    lstatSync: answering((entry) => entry),
    realpathSync: answering((_, file) => file),
  } as unknown as IFS
}

function unwrap<Value>(answer: LayerAnswer<Value>): Value {
  if ('error' in answer) throw answer.error
  return answer.value
}

export interface FixtureView extends Omit<TreeSource, 'read'> {
  /** Returns the file's path on the real disk. */
  fileOf(relative: string): string
}

/** Returns a read-only merged view of `directories`, in which later directories override earlier ones. */
export function fixtureView(directories: readonly string[]): FixtureView {
  const union = new Union()
  const folders = directories.map((root): Folder => ({ root, found: new Map() }))
  /** A later layer's file or link hides whatever an earlier layer has beneath that name. */
  const hiddenAfter = (index: number, relative: string): boolean =>
    relative !== '.' &&
    (folders
      .slice(index + 1)
      .some((folder) => (lookupIn(folder, parentPath(relative))?.type ?? 'directory') !== 'directory') ||
      hiddenAfter(index, parentPath(relative)))
  for (const [index, folder] of folders.entries()) union.use(layer(folder, (relative) => hiddenAfter(index, relative)))
  const merged = union as unknown as {
    lstatSync(relative: string): LayerAnswer<SourceEntry>
    realpathSync(relative: string): LayerAnswer<string>
  }

  function lookup(relative: string): SourceEntry | undefined {
    try {
      return unwrap(merged.lstatSync(relative))
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined
      throw error
    }
  }

  return {
    lookup,
    // The union's own listing is not used, because it silently skips a layer that cannot be read.
    list(relative) {
      const layers = folders.filter((folder) => lookupIn(folder, relative)?.type === 'directory')
      const names = layers.flatMap(({ root }) => realFs.readdir(path.join(root, relative)).map(({ name }) => name))
      return [...new Set(names)].filter(
        (name) => layers.length === directories.length || lookup(path.posix.join(relative, name)),
      )
    },
    fileOf: (relative) => unwrap(merged.realpathSync(relative)),
  }
}
