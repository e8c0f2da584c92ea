import type { Ledger } from '../faults/ledger.ts'
import { realFs } from '../fs/real-fs.ts'
import type { TreeChanges } from './tree-changes.ts'

const MOST_CHECKPOINTS = 1000

/**
 * A client makes this file one byte longer at each checkpoint, before it goes on. Its server looks at the length before
 * each call. So a checkpoint falls between the right two calls, and neither process waits for the other.
 */
export interface CheckpointRelay {
  file: string
  role: 'client' | 'server'
}

interface CheckpointOptions {
  /** Given if the tree at each checkpoint is to be kept. */
  readTree?(): TreeChanges
  onMark?(): void
  relay?: CheckpointRelay
}

type WatchedLedger = Pick<Ledger, 'hasFailedACall' | 'beforeCall'>

/** Counts the ends of a workload's operations. */
export class Checkpoints {
  readonly #ledger: WatchedLedger
  readonly #options: CheckpointOptions
  readonly #trees: TreeChanges[] = []
  #count = 0
  #relayed = 0
  #wentOn = false

  constructor(ledger: WatchedLedger, options: CheckpointOptions) {
    this.#ledger = ledger
    this.#options = options
    if (options.relay?.role === 'server') ledger.beforeCall = () => this.catchUp()
  }

  readonly mark = (): void => {
    const { readTree, onMark, relay } = this.#options
    onMark?.()
    this.#wentOn = this.#ledger.hasFailedACall
    if (++this.#count <= MOST_CHECKPOINTS && readTree) this.#trees.push(readTree())
    if (relay?.role === 'client') realFs.truncate(relay.file, this.#count)
  }

  /** Marks the checkpoints that the client has passed since the last look. Call it once more when the run is over. */
  catchUp(): void {
    const { relay } = this.#options
    const passed = relay?.role === 'server' ? realFs.stat(relay.file, false).size : 0
    for (; this.#relayed < passed; this.#relayed++) this.mark()
  }

  /** Throws if it was to keep more trees than it can. */
  evidence(): { checkpoints: number; hasCheckpointAfterFault: boolean; checkpointTrees?: TreeChanges[] } {
    const { readTree } = this.#options
    if (readTree && this.#count > MOST_CHECKPOINTS)
      throw new Error(`the workload has ${this.#count} checkpoints, which exceeds the limit of ${MOST_CHECKPOINTS}`)
    return {
      checkpoints: this.#count,
      hasCheckpointAfterFault: this.#wentOn,
      ...(readTree && { checkpointTrees: this.#trees }),
    }
  }
}
