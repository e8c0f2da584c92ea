import type { Ledger } from '../faults/ledger.ts'
import type { TreeChanges } from './tree-changes.ts'

const MOST_CHECKPOINTS = 1000

/** Counts the ends of a workload's operations, and keeps the tree at each if it is given a way to read that. */
export class Checkpoints {
  readonly #ledger: Pick<Ledger, 'hasFailedACall'>
  readonly #readTree: (() => TreeChanges) | undefined
  readonly #trees: TreeChanges[] = []
  readonly #onMark: (() => void) | undefined
  #count = 0
  #wentOn = false

  constructor(ledger: Pick<Ledger, 'hasFailedACall'>, readTree: (() => TreeChanges) | undefined, onMark?: () => void) {
    this.#ledger = ledger
    this.#readTree = readTree
    this.#onMark = onMark
  }

  readonly mark = (): void => {
    this.#onMark?.()
    this.#wentOn = this.#ledger.hasFailedACall
    if (++this.#count <= MOST_CHECKPOINTS && this.#readTree) this.#trees.push(this.#readTree())
  }

  /** Throws if it was to keep more trees than it can. */
  evidence(): { checkpoints: number; hasCheckpointAfterFault: boolean; checkpointTrees?: TreeChanges[] } {
    if (this.#readTree && this.#count > MOST_CHECKPOINTS)
      throw new Error(`the workload has ${this.#count} checkpoints, past the limit of ${MOST_CHECKPOINTS}`)
    return {
      checkpoints: this.#count,
      hasCheckpointAfterFault: this.#wentOn,
      ...(this.#readTree && { checkpointTrees: this.#trees }),
    }
  }
}
