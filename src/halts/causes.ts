import type { Halt, HaltTree } from './halt-trees.ts'
import type { InPlace } from './in-place.ts'
import type { Loss } from './losses.ts'
import type { MissingSync } from './missing-sync.ts'
import { type FileSystemName, SEEN_ON } from './seen-on.ts'

/** A tree that was judged wrong for one of its halts. */
export interface WrongTree {
  tree: HaltTree
  halt: Halt
  /** The file that is wrong, where that is known. */
  path?: string
}

/** The trees of one bug have the same `key`. */
export type HaltCause = (InPlace | MissingSync) & { seenOn: readonly FileSystemName[] }

/**
 * The cause of each damage, where all are of one kind of finding. A tree alone cannot tell which of its losses did
 * the harm: that is the one that also does harm by itself. Undefined only if the run had changed nothing.
 */
export function causesOf(damages: readonly WrongTree[]): (HaltCause | undefined)[] {
  const ofKills = causesOfKills(damages)
  const byKillKey = new Map([...ofKills].map(([{ halt }, cause]) => [halt.inPlace?.key, cause]))
  const suspects = damages.map(({ halt, path }) => {
    const losses = halt.losses()
    const own = losses.filter((loss) => loss.path === path)
    return (own.length > 0 ? own : losses).flatMap((loss) => suspectOf(loss, byKillKey) ?? [])
  })
  const alone = suspects.flatMap((causes) => (causes.length === 1 ? causes : []))
  const proven = new Set([...ofKills.values(), ...alone].map(({ key }) => key))
  return damages.map((damage, at) => {
    const causes = suspects[at] ?? []
    return ofKills.get(damage) ?? causes.find(({ key }) => proven.has(key)) ?? causes[0] ?? lastResort(damage.halt)
  })
}

/** Damage lasts from the call that does it until a later one mends it, so the kills in between have one cause. */
function causesOfKills(damages: readonly WrongTree[]): Map<WrongTree, HaltCause> {
  const causes = new Map<WrongTree, HaltCause>()
  const latest = new Map<string | undefined, { index: number; cause: HaltCause }>()
  for (const damage of damages.toSorted((a, b) => a.tree.index - b.tree.index)) {
    const { tree, halt, path } = damage
    if (!halt.inPlace) continue
    const earlier = latest.get(path)
    const cause = earlier && earlier.index >= tree.index - 1 ? earlier.cause : { ...halt.inPlace, seenOn: SEEN_ON.old }
    latest.set(path, { index: tree.index, cause })
    causes.set(damage, cause)
  }
  return causes
}

/** Where a kill is enough to do harm, a sync is not the fix. */
function suspectOf(loss: Loss, byKillKey: ReadonlyMap<string | undefined, HaltCause>): HaltCause | undefined {
  const { inPlace, missingSync, seenOn } = loss
  const cause = (inPlace && byKillKey.get(inPlace.key)) ?? missingSync ?? inPlace
  return cause && { ...cause, seenOn }
}

/** Only names were lost, and nothing had counted on them: the disk is as a kill in the midst of them leaves it. */
function lastResort({ after: call }: Halt): HaltCause | undefined {
  if (!call) return undefined
  return { kind: 'in-place', key: `in place ${call.location ?? call.path}`, path: call.path, call, seenOn: SEEN_ON.old }
}
