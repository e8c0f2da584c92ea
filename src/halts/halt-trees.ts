import type { TraceRecord } from '../faults/trace.ts'
import { buildTree, type DiskState, type HaltChanges } from './build-tree.ts'
import { combinations } from './combinations.ts'
import { distinctStates, STATES_PER_TREE } from './distinct-states.ts'
import type { History } from './history.ts'
import { type InPlace, inPlaceAt } from './in-place.ts'
import { kills } from './kills.ts'
import { type Loss, lossesOf } from './losses.ts'
import { powerLossesOf } from './power-losses.ts'
import { powerLossStages } from './stages.ts'

type HaltKind = 'kill' | 'power-loss'

export interface HaltOptions {
  halt: HaltKind
  /** Also tear each write at every page, and try every combination of what a power loss can lose. */
  all?: boolean
  /** Past this many trees, a sample is taken. Default 5,000. */
  limit?: number
  /** Of the sample. Default 0. */
  seed?: number
}

/** One way in which a tree comes about. */
export interface Halt {
  /** `kill` if a kill is enough, though a power loss leaves such a tree too. */
  kind: HaltKind
  /** How many checkpoints had passed. */
  checkpoints: number
  /** The last call that had changed or synced anything. */
  after?: TraceRecord
  /** The call that had not yet returned: a sync when the power went, or a write that a kill tore. */
  during?: TraceRecord
  /** How many bytes of a torn write had reached the file. */
  written?: number
  /** The workload had made all its changes. */
  isAtEnd: boolean
  /** Of a kill: the change in place that it interrupted. */
  inPlace?: InPlace
  /** Of a halt during recovery: the halt that was being recovered from. */
  earlier?: Halt
  /** What had not reached the disk. */
  losses(): Loss[]
}

/** `kill` only if no power was lost, at this halt or at the one before it. */
export const worstKindOf = ({ kind, earlier }: Halt): HaltKind => (earlier?.kind === 'power-loss' ? earlier.kind : kind)

export interface HaltTree {
  /** Equal for equal trees of one run. */
  id: string
  /** Built anew each time. */
  changes(): HaltChanges
  /** Its place among the trees. */
  index: number
  /** One for each count of checkpoints after which it can arise, the simplest first. It must be right for each. */
  halts: Halt[]
}

export interface HaltTrees {
  /** Distinct, and the likeliest to show a bug first. */
  trees: HaltTree[]
  /** How many ways to halt were not tried, some of which may leave the same tree. Infinity if too many to count. */
  leftOut: number
}

const DEFAULT_LIMIT = 5000

/** The trees that a halt can leave. Only their ids are kept: entries and bytes are made when they are asked for. */
export function haltTrees(history: History, { halt, all, limit = DEFAULT_LIMIT, seed = 0 }: HaltOptions): HaltTrees {
  if (!Number.isSafeInteger(limit) || limit < 1)
    throw new RangeError(`the limit on trees must be a whole number above 0, not ${limit}`)
  const rounds = [[kills(history, all)]]
  if (halt !== 'kill') {
    const losses = powerLossesOf(history)
    const stages = powerLossStages(history, losses, seed)
    // Every combination takes in the pages that the last stage leaves out.
    rounds[0]?.push(...stages.map((stage) => (all ? { ...stage, leftOut: 0 } : stage)))
    if (all) rounds.push([combinations(history, losses, { most: limit * STATES_PER_TREE, seed })])
  }
  const distinct = distinctStates(history, rounds, { limit, seed })
  const trees = distinct.trees.map(({ id, states }, index) => ({
    id,
    index,
    halts: states.map((state) => haltOf(history, state)),
    changes: () => buildTree(history, states[0] as DiskState),
  }))
  return { trees, leftOut: distinct.leftOut }
}

type Tree = Pick<HaltTree, 'changes'>

/** The trees that the workload itself saw. */
export function replayedTrees(history: History): { checkpoints: Tree[]; end: Tree } {
  const at = (upTo: number): Tree => ({ changes: () => buildTree(history, { halt: upTo, reached: upTo }) })
  return { checkpoints: history.checkpoints.map(at), end: at(history.changes.length) }
}

function haltOf(history: History, state: DiskState): Halt {
  const { changes } = history
  const isKill = !state.contentOf
  let last = state.halt - 1
  while (last >= 0 && !changes[last]?.call) last--
  return {
    kind: isKill ? 'kill' : 'power-loss',
    checkpoints: history.checkpointsBefore(state.halt),
    after: changes[last]?.call,
    during: isKill && !state.torn ? undefined : changes[state.halt]?.call,
    written: state.torn?.written,
    isAtEnd: state.halt === changes.length,
    inPlace: isKill ? inPlaceAt(history, state.torn ? state.halt : last) : undefined,
    losses: () => (isKill ? [] : lossesOf(history, state)),
  }
}
