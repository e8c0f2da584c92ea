import type { Halt, HaltTree } from './halt-trees.ts'
import type { InPlace } from './in-place.ts'
import type { Loss } from './losses.ts'
import type { MissingSync } from './missing-sync.ts'
import { type FileSystemName, SEEN_ON } from './seen-on.ts'

/** Pairs a tree with the halt for which it was judged wrong. */
export interface WrongTree {
  tree: HaltTree
  halt: Halt
  /** Names the file that is wrong, if that is known. */
  path?: string
}

/** The trees of one bug have the same `key`. */
export type HaltCause = (InPlace | MissingSync) & { seenOn: readonly FileSystemName[] }

/**
 * Returns the cause of each wrong tree. All the trees must have the same kind of finding.
 *
 * One tree cannot show which of its losses did the harm, so the blame goes to a loss that also does harm by itself in
 * another tree. A cause is undefined only if the run had changed nothing before the halt.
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

/** Damage lasts from the call that does it until a later call repairs it, so the kills in between share one cause. */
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

/** If a kill alone does the harm, a sync would not fix it, so the kill's cause takes priority over a missing sync. */
function suspectOf(loss: Loss, byKillKey: ReadonlyMap<string | undefined, HaltCause>): HaltCause | undefined {
  const { inPlace, missingSync, seenOn } = loss
  const cause = (inPlace && byKillKey.get(inPlace.key)) ?? missingSync ?? inPlace
  return cause && { ...cause, seenOn }
}

/**
 * Gives the cause when only name changes were lost and nothing depended on them. A kill among those changes would leave
 * the same tree.
 */
function lastResort({ after: call }: Halt): HaltCause | undefined {
  if (!call) return undefined
  return { kind: 'in-place', key: `in place ${call.location ?? call.path}`, path: call.path, call, seenOn: SEEN_ON.old }
}
