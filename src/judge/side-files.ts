// Programs keep logs and marker files for their own use, and are right to continue if they cannot write one.
import type { TreeEntry } from '../sandbox/tree-changes.ts'
import type { Evidence } from './evidence.ts'
import { secondRun } from './next-run.ts'

const IN_HIDDEN_FOLDER = /(^|\/)\.[^/]+\//

const isLogOrStamp = (path: string, entry: TreeEntry | null): boolean =>
  IN_HIDDEN_FOLDER.test(path) && entry?.type === 'file' && (entry.size === 0 || path.endsWith('.log'))

/**
 * Returns whether the path is a new log or empty marker file in a hidden folder, or a folder with only such files. The
 * workload must also have some other output, and a second run must not read the file.
 */
export function isSideFile(path: string, evidence: Evidence): boolean {
  const { trees, noise, start, faultFree } = evidence
  const files = [...(trees?.expected.changes ?? [])].filter(([, entry]) => entry?.type !== 'directory')
  const glob = noise.names.globOf(path)
  const own = files.filter(([name]) => noise.names.globOf(name) === glob || name.startsWith(`${path}/`))
  if (own.length === 0 || own.some(([name, entry]) => start.lookup(name) || !isLogOrStamp(name, entry))) return false
  if (!faultFree?.stdout && files.every(([name, entry]) => isLogOrStamp(name, entry))) return false
  const second = secondRun(evidence)?.run
  return second !== undefined && !own.some(([name]) => second.files?.get(name)?.old?.wasRead)
}
