// The tree that one halt left is the starting tree of the recovery that follows it.

import { childPath, compareNames, parentPath } from '../fs/byte-path.ts'
import type { TreeSource } from '../fs/tree-source.ts'
import { groupBy } from '../run/group-by.ts'
import type { HaltChanges, HaltFile } from './build-tree.ts'

/** Returns a view of the starting tree with a halt's changes applied. It copies no bytes. */
export function haltedTree(start: TreeSource, changes: HaltChanges): TreeSource {
  const changedIn = groupBy([...changes.keys()], parentPath)
  const changedFile = (path: string): HaltFile | undefined => changes.get(path) as HaltFile | undefined
  const lookup: TreeSource['lookup'] = (path) =>
    changes.has(path) ? (changes.get(path) ?? undefined) : start.lookup(path)
  return {
    lookup,
    list(directory) {
      const old = start.lookup(directory)?.type === 'directory' ? start.list(directory) : []
      const changed = (changedIn.get(directory) ?? []).map((path) => path.slice(path.lastIndexOf('/') + 1))
      return [...new Set([...old, ...changed])].filter((name) => lookup(childPath(directory, name))).sort(compareNames)
    },
    read: (path) => changedFile(path)?.read([0, Infinity]) ?? start.read(path),
    readPart: (path, range) =>
      changedFile(path)?.read(range) ?? start.readPart?.(path, range) ?? start.read(path).subarray(...range),
  }
}

/** Merges two successive sets of changes into one set of changes to the starting tree. */
export function joinChanges(start: TreeSource, first: HaltChanges, second: HaltChanges): HaltChanges {
  if (first.size === 0) return second
  return new Map([...new Map([...first, ...second])].filter(([path, entry]) => entry || start.lookup(path)))
}
