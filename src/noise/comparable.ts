// These functions turn a run's files, result and output into text that does not depend on the sandbox's path.
import { toPosixPath } from '../fs/system-paths.ts'
import type { Run } from '../run/run.ts'
import { contentKey, type TreeEntry } from '../sandbox/tree-changes.ts'

const withoutDir = (text: string, dir: string): string => text.replaceAll(dir, '<sandbox>')

export const entryText = (entry: TreeEntry | null | undefined, { dir }: Pick<Run, 'dir'>): string =>
  withoutDir(contentKey(entry ?? undefined), toPosixPath(dir))

export function resultText({ result, dir }: Run): string {
  const ordered = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value
  return withoutDir(JSON.stringify(result, ordered) ?? 'undefined', JSON.stringify(dir).slice(1, -1))
}

export const stdoutText = ({ stdout = '', stdoutDigest, dir }: Run): string => stdoutDigest ?? withoutDir(stdout, dir)
