import { spawnSync } from 'node:child_process'
import { CannotRun } from '../run/cannot-run.ts'

function git(root: string, args: string[]): { files?: string[]; error: string } {
  // Without this, git would refresh its index in the project.
  const env = { ...process.env, GIT_OPTIONAL_LOCKS: '0' }
  const { status, stdout, stderr, error } = spawnSync('git', args, {
    cwd: root,
    env,
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  })
  return {
    files: status === 0 ? stdout.split('\0').filter(Boolean) : undefined,
    error: error?.message ?? stderr.trim().split('\n')[0] ?? '',
  }
}

/** Lists the tracked and unignored files, relative to `root`. Returns undefined outside a repository. */
export const unignoredFiles = (root: string): string[] | undefined =>
  git(root, ['ls-files', '-z', '--cached', '--others', '--exclude-standard']).files

/** Lists the files that differ from a commit, including uncommitted changes and untracked files. */
export function filesChangedSince(root: string, commit: string): string[] {
  const { files, error } = git(root, [
    'diff',
    '-z',
    '--name-only',
    '--relative',
    '--end-of-options',
    `${commit}^{commit}`,
    '--',
  ])
  if (!files) throw new CannotRun('workload', `--since ${commit} needs a git repository that has this commit: ${error}`)
  return [...files, ...(git(root, ['ls-files', '-z', '--others', '--exclude-standard']).files ?? [])]
}
