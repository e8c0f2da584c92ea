import { realScheduler, toAsyncFs } from '../faults/async-fs.ts'
import { type TraceRecord, withoutContext } from '../faults/trace.ts'
import { callError, codeOf } from '../fs/errno.ts'
import { type AsyncFileSystem, type FileSystem, OP_NAMES, OPS, type Op } from '../fs/file-system.ts'
import { forEachOp, invoke } from '../fs/for-each-op.ts'
import { selfAndAncestors } from '../fs/real-path.ts'
import { toSystemPath } from '../fs/system-paths.ts'
import { type LocalBackend, openLocalSandbox, unusedPath } from '../sandbox/local-sandbox.ts'
import { createScratch } from '../sandbox/scratch.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import { removeTree } from '../sandbox/write-tree.ts'
import type { ScenarioInput } from '../scenario/schema/scenario-schema.ts'
import { fromOptions, invalidError } from './input.ts'

export interface FaultFsOptions extends Pick<ScenarioInput, 'files' | 'fixture' | 'faults' | 'limits' | 'seed'> {
  /**
   * The default is `memfs`. On a `FileSystem` of your own, the sandbox is created under the system's temporary path.
   */
  backend?: 'memfs' | 'real' | FileSystem
}

/** A `FaultFs` is a sandbox with a file system API that injects faults. */
export interface FaultFs extends AsyncDisposable {
  /** This is the sandbox's absolute path. On memfs, the path does not exist on the real disk. */
  readonly dir: string
  /** This file system reaches only the sandbox. Relative paths start from `dir`. */
  readonly fs: AsyncFileSystem
  /** The trace lists the calls so far. A long trace keeps only the first 10,000 and the last 100. */
  readonly trace: TraceRecord[]
  /** Each number counts how often the rule at that index has applied its effect. */
  readonly fired: number[]
  /** Closes what is still open and removes the sandbox. Later calls fail with EBADF. */
  dispose(): Promise<void>
}

const OPTIONS: Record<keyof FaultFsOptions, true> = {
  files: true,
  fixture: true,
  faults: true,
  limits: true,
  seed: true,
  backend: true,
}

/**
 * Wraps a user's own file system.
 * The wrapper converts paths to this system's form, and fails with ENOSYS for an optional op that is not implemented.
 */
function withEveryOp(fs: FileSystem): FileSystem {
  const lacks = (op: Op): boolean => typeof fs[op] !== 'function'
  const missing = OP_NAMES.filter((op) => lacks(op) && !OPS[op].optional)
  if (missing.length > 0) throw invalidError(`the backend is not a FileSystem: it lacks ${missing.join(', ')}`)
  return forEachOp<FileSystem>((op) => (...args) => {
    if (lacks(op)) throw callError('ENOSYS', op, args)
    const paths = OPS[op].hasDest ? 2 : 1
    const isPath = (arg: unknown, index: number): arg is string => typeof arg === 'string' && index < paths
    return invoke(
      fs,
      op,
      args.map((arg, index) => (isPath(arg, index) ? toSystemPath(arg) : arg)),
    )
  })
}

function createSandboxOn(fs: FileSystem): { sandbox: string; remove(): void } {
  const sandbox = unusedPath()
  for (const folder of selfAndAncestors(sandbox).reverse()) {
    try {
      fs.mkdir(folder, 0o755)
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error
    }
  }
  return { sandbox, remove: () => removeTree(fs, sandbox) }
}

/** Creates a sandbox whose `fs` injects the given faults. Rejects if the options are not valid. */
export async function createFaultFs({ backend: given, ...options }: FaultFsOptions = {}): Promise<FaultFs> {
  const own = given && typeof given === 'object' ? withEveryOp(given) : undefined
  const {
    config,
    faults,
    limits,
    backend: named = 'memfs',
  } = fromOptions({ ...options, backend: own ? undefined : given }, OPTIONS, () => undefined)
  const scratch = own ? createSandboxOn(own) : named === 'real' ? createScratch() : undefined
  const dir = scratch?.sandbox ?? unusedPath()
  const plan = { faults, limits, seed: config.tree.seed }
  const opening = openLocalSandbox({
    backend: own ?? (named as LocalBackend),
    root: dir,
    start: new StartTree(config.tree),
    plan,
  })
  const { layer } = await opening.catch((error) => {
    scratch?.remove()
    throw error
  })
  const asyncFs = toAsyncFs(layer, realScheduler)
  let isDisposed = false
  async function dispose(): Promise<void> {
    if (isDisposed) return
    isDisposed = true
    layer.closeAll()
    scratch?.remove()
  }
  return {
    dir,
    fs: forEachOp<AsyncFileSystem>(
      (op) =>
        (...args) =>
          isDisposed ? Promise.reject(callError('EBADF', op, args)) : invoke(asyncFs, op, args),
    ),
    get trace() {
      return layer.ledger.evidence().trace.map(withoutContext)
    },
    get fired() {
      return layer.ledger.evidence().fired
    },
    dispose,
    [Symbol.asyncDispose]: dispose,
  }
}
