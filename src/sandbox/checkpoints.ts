import type { Ledger } from '../faults/ledger.ts'
import { realFs } from '../fs/real-fs.ts'
import type { TreeChanges } from './tree-changes.ts'

const MOST_CHECKPOINTS = 1000

/**
 * At each checkpoint, the client makes this file one byte longer before it continues. The server checks the length
 * before each call. A checkpoint thus falls between the right two calls, and neither process waits for the other.
 */
export interface CheckpointRelay {
  file: string
  role: 'client' | 'server'
}

interface CheckpointOptions {
  /** If this is given, the tree at each checkpoint is kept. */
  readTree?(): TreeChanges
  onMark?(): void
  relay?: CheckpointRelay
}

type WatchedLedger = Pick<Ledger, 'hasFailedACall' | 'beforeCall'>

/** Counts checkpoints, each of which marks the end of one of the workload's operations. */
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

  /** Marks the checkpoints that the client has passed since the last call. Call it once more when the run is over. */
  catchUp(): void {
    const { relay } = this.#options
    const passed = relay?.role === 'server' ? realFs.stat(relay.file, false).size : 0
    for (; this.#relayed < passed; this.#relayed++) this.mark()
  }

  /** Throws if trees are being kept and the workload has more checkpoints than the limit. */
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
