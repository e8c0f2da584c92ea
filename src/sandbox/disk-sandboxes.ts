import { nextTurn } from '../os/real-timers.ts'
import { DiskSandbox } from './disk-sandbox.ts'
import { unlessDiskFills } from './full-disk.ts'
import { createScratch, type Scratch } from './scratch.ts'
import type { FileSpec, StartTree } from './start-tree.ts'
import type { UsedPaths } from './used-paths.ts'

interface SandboxRequest {
  faults: readonly unknown[]
  files?: readonly FileSpec[]
}

/** Gives each run of an engine a sandbox. Only the entries that the previous run touched are written again. */
export class DiskSandboxes {
  readonly #start: StartTree
  readonly #isIdleInRuns: boolean
  readonly #finished: DiskSandbox[] = []
  /** In the first run's sandbox every file is checked, to learn whether the traced calls explain all changes. */
  #first: DiskSandbox | undefined
  #usuallySeen: UsedPaths | undefined
  #faultFreeRuns = 0
  #trustsCalls = true
  #isClosed = false

  /** Set `isIdleInRuns` if this thread only waits during a run. It then removes the previous sandbox in that time. */
  constructor(start: StartTree, { isIdleInRuns = false } = {}) {
    this.#start = start
    this.#isIdleInRuns = isIdleInRuns
  }

  /** If `at` is given, the run uses that empty sandbox. What the run leaves is moved out of it afterwards. */
  async use<Value>(
    { faults, files }: SandboxRequest,
    run: (sandbox: DiskSandbox) => Promise<Value>,
    at?: Scratch,
  ): Promise<Value> {
    const sandbox = new DiskSandbox(this.#start, files, at ?? createScratch())
    this.#first ??= sandbox
    const isSample = faults.length === 0 && (++this.#faultFreeRuns <= 2 || !files)
    const earlier = this.#finished.pop()
    // Noise is learned from fault-free runs, so the inode numbers and change times that they see must vary.
    if (isSample) earlier?.withhold(this.#trustsCalls ? this.#usuallySeen : undefined)
    try {
      const filled = sandbox.fill(earlier)
      const removed = filled.finally(() => this.#remove(earlier))
      const ran = (this.#isIdleInRuns ? filled : removed).then(() =>
        unlessDiskFills(sandbox.scratch.folder, run(sandbox)),
      )
      await Promise.allSettled([removed, ran])
      await removed
      return await ran
    } finally {
      if (at && sandbox.canPassOn) sandbox.moveTo(createScratch())
      if (sandbox.canPassOn && !this.#isClosed) this.#finished.push(sandbox)
      else sandbox.scratch.remove()
    }
  }

  /**
   * Returns the entries that may have changed. Call it once nothing can change the sandbox any more.
   * Without this call, the entire sandbox is compared and none of it is reused.
   */
  ended(sandbox: DiskSandbox, used?: UsedPaths): ReadonlySet<string> | undefined {
    const touched = sandbox.findTouched(used, this.#trustsCalls && sandbox !== this.#first)
    // Some calls are invisible to every tracer, such as those of a server that the workload talks to.
    if (used?.isWhole && touched?.hasUnexplained) this.#trustsCalls = false
    if (sandbox === this.#first) this.#usuallySeen = used
    return touched?.paths
  }

  close(): void {
    this.#isClosed = true
    for (const { scratch } of this.#finished.splice(0)) scratch.remove()
  }

  async #remove(earlier: DiskSandbox | undefined): Promise<void> {
    if (earlier && this.#isIdleInRuns) await nextTurn()
    earlier?.scratch.remove()
  }
}
