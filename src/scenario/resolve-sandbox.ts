import os from 'node:os'
import path from 'node:path'
import { HOME, isWithin, OUTSIDE, TMPDIR } from '../fs/layout.ts'
import type { Mount } from '../fs/mounts.ts'
import { realPosixPathOf } from '../fs/real-path.ts'
import { toPosixPath } from '../fs/system-paths.ts'
import { withCopiesOf } from '../sandbox/outside-copy.ts'
import type { Protection } from '../sandbox/outside-watch.ts'
import { temporaryFolder } from '../sandbox/scratch.ts'
import { HOME_FOLDERS, type TreeSpec, withFolder } from '../sandbox/start-tree.ts'
import { copiesOutside } from './outside-paths.ts'
import { Problem, quoted } from './problem.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

/** Adds the folders that `sandbox` asks for to the starting tree. The built-in copy may not ask for any. */
export function withFolders(tree: TreeSpec, { sandbox = {}, sweep, run }: ScenarioDocument): TreeSpec {
  if (typeof run !== 'function' && run.copy) {
    const [asked] = Object.entries(sandbox).find(([key, value]) => value && key !== 'outside') ?? []
    if (asked)
      throw new Problem('the built-in copy uses only its working directory', { key: ['sandbox', asked], onKey: true })
    return tree
  }
  const { separateTmp, tmp = Boolean(sweep || separateTmp), home } = sandbox
  if (separateTmp && !tmp)
    throw new Problem('separateTmp needs sandbox.tmp, which is off', { key: ['sandbox', 'separateTmp'], onKey: true })
  const withTmp = tmp ? withFolder(tree, TMPDIR) : tree
  return home ? withFolder(withTmp, HOME) : withTmp
}

export function absoluteMountPoint(typed: string, dir: string): string {
  return isWithin(typed, HOME) ? path.join(os.homedir(), typed.slice(HOME.length)) : path.resolve(dir, typed)
}

export function resolveMounts({ sandbox }: ScenarioDocument, dir: string): Mount[] {
  const mounts = Object.entries(sandbox?.mounts ?? {}).flatMap(([typed, inside]) => {
    const outside = absoluteMountPoint(typed, dir)
    // Node resolves the links in a module's own path, so the real path is mounted too.
    const real = realPosixPathOf(outside)
    if (isWithin(realPosixPathOf(temporaryFolder()), real) || outside === path.parse(outside).root) {
      const cause = `${quoted(typed)} holds the sandbox itself; mount a folder within it, or use sandbox.tmp`
      throw new Problem(cause, { key: ['sandbox', 'mounts', typed], onKey: true })
    }
    return [...new Set([toPosixPath(outside), real])].map((spelling) => ({ outside: spelling, inside }))
  })
  return mounts.sort((a, b) => b.outside.length - a.outside.length)
}

/** Each restart adds at least one outside path to the copies, and most workloads need only one restart. */
const MOST_RESTARTS = 10

/**
 * Decides which outside files are protected, and returns the starting tree with any copies of them. `named` lists the
 * outside paths that the scenario itself names.
 */
export function withProtection(
  usualTree: TreeSpec,
  document: ScenarioDocument,
  named: readonly string[],
): { tree: TreeSpec; protection: Protection } {
  const common = { temporary: realPosixPathOf(path.resolve(temporaryFolder())), since: Date.now() }
  if (copiesOutside(document)) {
    const none = { paths: [], folders: [], restartsLeft: MOST_RESTARTS }
    const { tree, copy } = withCopiesOf(named, withFolder(usualTree, OUTSIDE), none)
    return { tree, protection: { ...common, fixtures: [], homes: [], copy } }
  }
  const folders = [os.homedir(), ...Object.keys(HOME_FOLDERS).map((name) => process.env[name] ?? '')]
  const homes = folders.filter((folder) => path.isAbsolute(folder) && folder !== path.parse(folder).root)
  const protection = {
    ...common,
    fixtures: usualTree.fixture.map((folder) => realPosixPathOf(folder)),
    homes: (document.sandbox?.home ?? document.sweep) ? homes.map((folder) => realPosixPathOf(folder)) : [],
  }
  return { tree: usualTree, protection }
}
