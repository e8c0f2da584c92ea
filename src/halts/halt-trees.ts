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
  /** Also tears each write at every page, and tries every combination of what a power loss can lose. */
  all?: boolean
  /** If there are more trees than this, a sample is taken. The default is 5,000. */
  limit?: number
  /** Seeds the sample. The default is 0. */
  seed?: number
}

/** Describes one halt that can leave a given tree. */
export interface Halt {
  /** The kind is `kill` if a kill is enough to leave the tree, although a power loss can leave it too. */
  kind: HaltKind
  /** The workload had passed this many checkpoints. */
  checkpoints: number
  /** This call was the last to change or sync anything before the halt. */
  after?: TraceRecord
  /** This call had not yet returned. It is a sync during which the power failed, or a write that a kill tore. */
  during?: TraceRecord
  /** This many bytes of a torn write had reached the file. */
  written?: number
  /** The workload had made all its changes. */
  isAtEnd: boolean
  /** Only a kill has this. It is the in-place change that the kill interrupted. */
  inPlace?: InPlace
  /** Only a halt during recovery has this. It is the halt that made the recovery necessary. */
  earlier?: Halt
  /** Returns what had not reached the disk. */
  losses(): Loss[]
}

/** Returns `kill` only if neither this halt nor the earlier one was a power loss. */
export const worstKindOf = ({ kind, earlier }: Halt): HaltKind => (earlier?.kind === 'power-loss' ? earlier.kind : kind)

export interface HaltTree {
  /** Equal trees of one run have equal ids. */
  id: string
  /** Builds the changes again on each call. */
  changes(): HaltChanges
  index: number
  /**
   * Holds one halt for each checkpoint count at which the tree can arise, simplest first. The tree must be acceptable
   * for each of them.
   */
  halts: Halt[]
}

export interface HaltTrees {
  /** The trees are distinct, and those most likely to show a bug come first. */
  trees: HaltTree[]
  /**
   * Counts the disk states that were not tried, some of which may leave the same tree. It is Infinity if there are too
   * many to count.
   */
  leftOut: number
}

const DEFAULT_LIMIT = 5000

/** Returns the trees that a halt can leave. Only their ids are stored. Entries and bytes are built on demand. */
export function haltTrees(history: History, { halt, all, limit = DEFAULT_LIMIT, seed = 0 }: HaltOptions): HaltTrees {
  if (!Number.isSafeInteger(limit) || limit < 1)
    throw new RangeError(`the limit on trees must be a whole number above 0, not ${limit}`)
  const rounds = [[kills(history, all)]]
  if (halt !== 'kill') {
    const losses = powerLossesOf(history)
    const stages = powerLossStages(history, losses, seed)
    // With `all`, the combinations cover the pages that the last stage omits.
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

/** Returns the trees that the workload itself saw, at each checkpoint and at the end. */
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
