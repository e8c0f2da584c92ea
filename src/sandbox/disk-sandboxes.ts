import { DiskSandbox } from './disk-sandbox.ts'
import type { FileSpec, StartTree } from './start-tree.ts'
import type { UsedPaths } from './written-entry.ts'

interface SandboxRequest {
  faults: readonly unknown[]
  files?: readonly FileSpec[]
}

/** Gives each run of an engine a sandbox, at the cost of what the run before it touched. */
export class DiskSandboxes {
  readonly #start: StartTree
  readonly #finished: DiskSandbox[] = []
  /** Those of runs on the usual tree without faults. All their files are looked at, to test the calls against. */
  readonly #faultFree = new WeakSet<DiskSandbox>()
  #faultFreeRuns = 0
  #trustsCalls = true
  #isClosed = false

  constructor(start: StartTree) {
    this.#start = start
  }

  async use<Value>({ faults, files }: SandboxRequest, run: (sandbox: DiskSandbox) => Promise<Value>): Promise<Value> {
    const sandbox = new DiskSandbox(this.#start, files)
    const isFaultFree = faults.length === 0 && !files
    if (isFaultFree) this.#faultFree.add(sandbox)
    const earlier = isFaultFree && this.#faultFreeRuns++ > 0 ? this.#takeForComparison() : this.#finished.pop()
    if (faults.length === 0 && files) earlier?.withholdSeen()
    try {
      await sandbox.fill(earlier).finally(() => earlier?.scratch.remove())
      return await run(sandbox)
    } finally {
      if (sandbox.canPassOn && !this.#isClosed) this.#finished.push(sandbox)
      else sandbox.scratch.remove()
    }
  }

  /** Takes a sandbox that nothing can change any more. Without this it is compared whole, and not used again. */
  ended(sandbox: DiskSandbox, used?: UsedPaths): void {
    const touched = sandbox.findTouched(used, this.#trustsCalls && !this.#faultFree.has(sandbox))
    // A server that the workload talks to, say, makes calls that no tracer sees.
    if (used?.isWhole && touched?.hasUnexplained) this.#trustsCalls = false
  }

  close(): void {
    this.#isClosed = true
    for (const { scratch } of this.#finished.splice(0)) scratch.remove()
  }

  /** What varies by itself is learned from fault-free runs, so the inode numbers and change times they see must vary. */
  #takeForComparison(): DiskSandbox | undefined {
    const index = this.#finished.findLastIndex((sandbox) => this.#faultFree.has(sandbox))
    const [earlier] = index < 0 ? [] : this.#finished.splice(index, 1)
    earlier?.withholdSeen()
    return earlier
  }
}
