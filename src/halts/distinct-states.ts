import { hash } from 'node:crypto'
import { buildTree, type DiskState, type HaltChanges, type HaltEntry } from './build-tree.ts'
import type { History } from './history.ts'
import { shuffled } from './shuffle.ts'
import type { Stage } from './stages.ts'

interface Found {
  stage: number
  index: number
  state: DiskState
}

/** Many states can leave one tree. This bounds the search for new trees among them. */
export const STATES_PER_TREE = 50

const inOrder = (a: Found, b: Found): number => a.stage - b.stage || a.index - b.index

/** Sorts states by the tree that they leave, and keeps the first for each count of checkpoints. */
export class DistinctStates {
  /** How many states were not looked at. */
  leftOut = 0
  readonly #history: History
  readonly #options: { limit: number; seed: number }
  readonly #trees = new Map<string, Map<number, Found>>()
  #stages = 0

  constructor(history: History, options: { limit: number; seed: number }) {
    this.#history = history
    this.#options = options
  }

  /** Draws from the stages in turn, so that a long one cannot use up the limit before the others begin. */
  search(stages: readonly Stage[]): void {
    const { limit, seed } = this.#options
    const waiting = stages.map(({ count, at, leftOut = 0 }) => {
      this.leftOut += count + leftOut
      const stage = this.#stages++
      return { stage, at, order: shuffled(count, seed, stage) }
    })
    let tries = limit * STATES_PER_TREE
    for (let next = waiting.shift(); next && tries > 0; next = waiting.shift()) {
      const { done, value: index } = next.order.next()
      if (done) continue
      if (!this.#add({ stage: next.stage, index, state: next.at(index) })) return
      this.leftOut--
      tries--
      waiting.push(next)
    }
  }

  /** The trees in the order of the stages, each with the states that leave it. */
  list(): { id: string; states: DiskState[] }[] {
    return [...this.#trees]
      .map(([id, byCheckpoints]) => ({ id, found: [...byCheckpoints.values()].sort(inOrder) }))
      .sort((a, b) => inOrder(a.found[0] as Found, b.found[0] as Found))
      .map(({ id, found }) => ({ id, states: found.map(({ state }) => state) }))
  }

  /** False if it is a new tree and there is no room for it. */
  #add(found: Found): boolean {
    const id = idOfTree(buildTree(this.#history, found.state))
    if (!this.#trees.has(id) && this.#trees.size >= this.#options.limit) return false
    const byCheckpoints = this.#trees.get(id) ?? new Map<number, Found>()
    this.#trees.set(id, byCheckpoints)
    const checkpoints = this.#history.checkpointsBefore(found.state.halt)
    const known = byCheckpoints.get(checkpoints)
    if (!known || inOrder(found, known) < 0) byCheckpoints.set(checkpoints, found)
    return true
  }
}

export function idOfTree(changes: HaltChanges): string {
  const lines = [...changes.keys()].sort().map((path) => [path, describe(changes.get(path))])
  return hash('sha1', JSON.stringify(lines))
}

function describe(entry: HaltEntry | null | undefined): string {
  if (!entry) return ''
  if (entry.type === 'symlink') return `to ${entry.target}`
  return entry.type === 'file' ? `${entry.mode} ${entry.id}` : `${entry.mode}`
}
