// Programs keep logs and stamps for themselves, and rightly go on when they cannot write one.
import type { TreeEntry } from '../sandbox/tree-changes.ts'
import type { Evidence } from './evidence.ts'
import { secondRun } from './next-run.ts'

const IN_HIDDEN_FOLDER = /(^|\/)\.[^/]+\//

const isLogOrStamp = (path: string, entry: TreeEntry | null): boolean =>
  IN_HIDDEN_FOLDER.test(path) && entry?.type === 'file' && (entry.size === 0 || path.endsWith('.log'))

/**
 * Whether the path is a new log or empty stamp in a hidden folder, or a folder that has only those. The workload must
 * have other work to show, and a second run must not read the file.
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
