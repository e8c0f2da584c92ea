// These functions find out what the next run does with the files that a run with faults left behind.
import { namesOf } from '../faults/ledger.ts'
import { isWithin } from '../fs/layout.ts'
import { entryText } from '../noise/comparable.ts'
import type { PathAndEntry } from '../noise/noise.ts'
import type { Run } from '../run/run.ts'
import { type Evidence, withoutMatches } from './evidence.ts'
import { failureOf, nextRun, secondRun } from './next-run.ts'
import type { StepResult } from './trial.ts'

/**
 * Says what happens to a leftover. It is `consumed` if the next run reads it and then removes or replaces it. Any other
 * leftover that the next run removes or changes is `cleared`.
 */
export type LeftoverEffect = 'consumed' | 'cleared' | 'blocks' | 'stays' | 'piles-up'

export interface Leftover {
  effect: LeftoverEffect
  /** This glob matches the leftover in any run. It is needed if only piling up showed that the name varies. */
  glob?: string
  /** If the leftover blocks the next run, this is that run's error. */
  failure?: string
}

/** Returns the files that neither the starting tree nor the fault-free run has, including volatile files. */
export function unexpectedFiles({ trees, run, start }: Evidence): string[] {
  const keyOf = ([, entry]: PathAndEntry): string => entryText(entry, run)
  const extras = [...(trees?.pairs.values() ?? [])].flatMap(([left, wanted]) =>
    left.length > wanted.length
      ? withoutMatches(left, wanted.map(keyOf), keyOf).slice(0, left.length - wanted.length)
      : [],
  )
  return extras.flatMap(([path, { type }]) => (type === 'directory' || start.lookup(path) ? [] : path))
}

/** Maps each leftover to its name in a later run, which may have started from a similar tree with other names. */
function namesIn({ from }: StepResult, { noise: { names } }: Evidence): (path: string) => string {
  const byGlob = new Map([...from.keys()].map((name) => [names.globOf(name), name]))
  return (path) => (from.has(path) ? path : (byGlob.get(names.globOf(path)) ?? path))
}

function effectIn({ changes, files }: Run, path: string): LeftoverEffect {
  const { wasRead, wasReplaced } = files?.get(path)?.old ?? {}
  if (wasRead && (wasReplaced || changes?.get(path) === null)) return 'consumed'
  return changes?.has(path) || wasReplaced ? 'cleared' : 'stays'
}

/** If the next run fails, but would succeed without the leftovers that stay, returns the leftovers to blame. */
function blocking(staying: readonly string[], next: StepResult, evidence: Evidence): string[] {
  if (staying.length === 0 || next.run.outcome === 'success') return []
  const suspects = new Set(staying)
  const others = [...(evidence.tree?.keys() ?? [])].filter((path) => !suspects.has(path))
  if (nextRun(evidence, others)?.run.outcome !== 'success') return []
  // Work that can be done only once fails in the same way after a fault-free run.
  const afterSuccess = secondRun(evidence)
  if (afterSuccess && failureOf(afterSuccess.run) === failureOf(next.run)) return []
  const [used, nameOf] = [new Set(next.run.trace.flatMap(namesOf)), namesIn(next, evidence)]
  const met = staying.filter((path) => used.has(nameOf(path)))
  return met.length > 0 ? met : [...staying]
}

/**
 * Injects the same faults again on top of the leftovers, to see whether each failure picks a new name. Returns each
 * leftover that piles up, with a glob for it.
 */
function pilingUp(staying: readonly string[], evidence: Evidence): [path: string, glob: string][] {
  const { rules, noise, start, trees, tree = new Map(), resultOf } = evidence
  if (staying.length === 0) return []
  const only = [...tree.keys()].filter((path) => staying.some((leftover) => isWithin(leftover, path)))
  const again = resultOf({ workload: 'run', acceptsAlike: true, disturbance: { faults: rules }, only })
  if (!again?.run.faultedCalls.length)
    return staying.filter((path) => noise.names.varies(path)).map((path) => [path, noise.names.globOf(path)])
  const isExpected = (path: string): boolean => !noise.names.varies(path) && trees?.expected.at(path) !== undefined
  const added = [...(again.run.changes ?? [])].flatMap(([path, entry]) => {
    const isNew = entry && entry.type !== 'directory' && !again.from.has(path) && !start.lookup(path)
    return isNew && !isExpected(path) && !trees?.isVolatile(path) ? path : []
  })
  const nameOf = namesIn(again, evidence)
  const untouched = added.length > 0 ? staying.filter((path) => effectIn(again.run, nameOf(path)) === 'stays') : []
  const names = noise.names.learn(untouched, added)
  return untouched.map((path) => [path, names.globOf(path)])
}

/** Returns the leftovers that the next run reads and then removes or replaces, as it would a journal. */
export function consumedLeftovers(evidence: Evidence): string[] {
  const leftovers = unexpectedFiles(evidence).filter((path) => !evidence.trees?.isVolatile(path))
  const next = leftovers.length > 0 ? nextRun(evidence) : undefined
  const nameOf = next && namesIn(next, evidence)
  return leftovers.filter((path) => next && nameOf && effectIn(next.run, nameOf(path)) === 'consumed')
}

/** Returns what the next run does with each leftover, or undefined if there is no next run. */
export function leftoversInNextRun(paths: readonly string[], evidence: Evidence): Map<string, Leftover> | undefined {
  const next = paths.length > 0 ? nextRun(evidence) : undefined
  if (!next) return undefined
  const nameOf = namesIn(next, evidence)
  const leftovers = new Map<string, Leftover>(paths.map((path) => [path, { effect: effectIn(next.run, nameOf(path)) }]))
  const staying = (): string[] => paths.filter((path) => leftovers.get(path)?.effect === 'stays')
  for (const path of blocking(staying(), next, evidence))
    leftovers.set(path, { effect: 'blocks', failure: failureOf(next.run) })
  for (const [path, glob] of pilingUp(staying(), evidence)) leftovers.set(path, { effect: 'piles-up', glob })
  return leftovers
}
