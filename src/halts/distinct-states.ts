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

/** Many states can leave the same tree. The search tries at most this many states for each tree that it may keep. */
export const STATES_PER_TREE = 50

const inOrder = (a: StagedState, b: StagedState): number => a.stage - b.stage || a.index - b.index

/**
 * Groups states by the tree that they leave. For each tree, it keeps the first state for each checkpoint count. The
 * rounds are searched one after another, and the trees are returned in the order of the stages. `leftOut` counts the
 * states that were not tried.
 */
export function distinctStates(
  history: History,
  rounds: readonly Stage[][],
  { limit, seed }: { limit: number; seed: number },
): { trees: { id: string; states: DiskState[] }[]; leftOut: number } {
  const byTree = new Map<string, Map<number, StagedState>>()
  let stageCount = 0
  let leftOut = 0

  /** Returns false if the state leaves a new tree and the limit has been reached. */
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
    // The stages take turns, so that a long stage cannot use up the limit before the others begin.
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
