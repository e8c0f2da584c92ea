import { hash } from 'node:crypto'
import { shuffled } from '../faults/random.ts'
import { buildTree, type DiskState, type HaltChanges, type HaltEntry } from './build-tree.ts'
import type { History } from './history.ts'
import type { Stage } from './stages.ts'

interface StagedState {
  stage: number
  index: number
  state: DiskState
}

/** Many states can leave one tree. This bounds the search for new trees among them. */
export const STATES_PER_TREE = 50

const inOrder = (a: StagedState, b: StagedState): number => a.stage - b.stage || a.index - b.index

/**
 * Sorts states by the tree that they leave, and keeps the first for each count of checkpoints. The trees come in the
 * order of the stages. Each round is searched after the one before it. `leftOut` is how many states were not looked at.
 */
export function distinctStates(
  history: History,
  rounds: readonly Stage[][],
  { limit, seed }: { limit: number; seed: number },
): { trees: { id: string; states: DiskState[] }[]; leftOut: number } {
  const byTree = new Map<string, Map<number, StagedState>>()
  let stageCount = 0
  let leftOut = 0

  /** False if it is a new tree and there is no room for it. */
  function add(found: StagedState): boolean {
    const id = idOfTree(buildTree(history, found.state))
    if (!byTree.has(id) && byTree.size >= limit) return false
    const byCheckpoints = byTree.get(id) ?? new Map<number, StagedState>()
    byTree.set(id, byCheckpoints)
    const checkpoints = history.checkpointsBefore(found.state.halt)
    const known = byCheckpoints.get(checkpoints)
    if (!known || inOrder(found, known) < 0) byCheckpoints.set(checkpoints, found)
    return true
  }

  for (const stages of rounds) {
    const waiting = stages.map(({ count, at, leftOut: notOffered = 0 }) => {
      leftOut += count + notOffered
      const stage = stageCount++
      return { stage, at, order: shuffled(count, seed, stage) }
    })
    let tries = limit * STATES_PER_TREE
    // It draws from the stages in turn, so that a long one cannot use up the limit before the others begin.
    for (let next = waiting.shift(); next && tries > 0; next = waiting.shift()) {
      const { done, value: index } = next.order.next()
      if (done) continue
      if (!add({ stage: next.stage, index, state: next.at(index) })) break
      leftOut--
      tries--
      waiting.push(next)
    }
  }
  const trees = [...byTree]
    .map(([id, byCheckpoints]) => ({ id, found: [...byCheckpoints.values()].sort(inOrder) }))
    .sort((a, b) => inOrder(a.found[0] as StagedState, b.found[0] as StagedState))
    .map(({ id, found }) => ({ id, states: found.map(({ state }) => state) }))
  return { trees, leftOut }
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
