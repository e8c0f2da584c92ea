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

/** Gives each run of an engine a sandbox, at the cost of what the run before it touched. */
export class DiskSandboxes {
  readonly #start: StartTree
  readonly #isIdleInRuns: boolean
  readonly #finished: DiskSandbox[] = []
  /** That of the first run. All its files are looked at, to test the calls against. */
  #first: DiskSandbox | undefined
  #usuallySeen: UsedPaths | undefined
  #faultFreeRuns = 0
  #trustsCalls = true
  #isClosed = false

  /** `isIdleInRuns`: this thread only waits while a run goes, and so removes then what the one before left. */
  constructor(start: StartTree, { isIdleInRuns = false } = {}) {
    this.#start = start
    this.#isIdleInRuns = isIdleInRuns
  }

  /** `at` is an empty sandbox in which the run must be. What the run leaves is then moved away from it. */
  async use<Value>(
    { faults, files }: SandboxRequest,
    run: (sandbox: DiskSandbox) => Promise<Value>,
    at?: Scratch,
  ): Promise<Value> {
    const sandbox = new DiskSandbox(this.#start, files, at ?? createScratch())
    this.#first ??= sandbox
    const isSample = faults.length === 0 && (++this.#faultFreeRuns <= 2 || !files)
    const earlier = this.#finished.pop()
    // What varies by itself is learned from runs without faults, so the inode numbers and change times they see must vary.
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
   * Takes a sandbox that nothing can change any more, and gives the entries that may differ. Without this it is
   * compared whole, and not used again.
   */
  ended(sandbox: DiskSandbox, used?: UsedPaths): ReadonlySet<string> | undefined {
    const touched = sandbox.findTouched(used, this.#trustsCalls && sandbox !== this.#first)
    // A server that the workload talks to, say, makes calls that no tracer sees.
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
