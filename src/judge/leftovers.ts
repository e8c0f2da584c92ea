// What the next run does with the files that a run with faults left behind.
import { namesOf } from '../faults/ledger.ts'
import { isWithin } from '../fs/layout.ts'
import { entryText } from '../noise/comparable.ts'
import type { PathAndEntry } from '../noise/noise.ts'
import type { Run } from '../run/run.ts'
import { type Evidence, withoutMatches } from './evidence.ts'
import { failureOf, nextRun, secondRun } from './next-run.ts'
import type { StepResult } from './trial.ts'

/** What becomes of a leftover. `consumed`: the next run reads it and removes it. `cleared`: it does so unread. */
export type LeftoverEffect = 'consumed' | 'cleared' | 'blocks' | 'stays' | 'piles-up'

export interface Leftover {
  effect: LeftoverEffect
  /** Matches it in any run, where only its piling up showed that its name varies. */
  glob?: string
  /** The error of the next run, if it blocks that. */
  failure?: string
}

/** The files that neither the start nor the fault-free run has, volatile ones too. */
export function unexpectedFiles({ trees, run, start }: Evidence): string[] {
  const keyOf = ([, entry]: PathAndEntry): string => entryText(entry, run)
  const extras = [...(trees?.pairs.values() ?? [])].flatMap(([left, wanted]) =>
    left.length > wanted.length
      ? withoutMatches(left, wanted.map(keyOf), keyOf).slice(0, left.length - wanted.length)
      : [],
  )
  return extras.flatMap(([path, { type }]) => (type === 'directory' || start.lookup(path) ? [] : path))
}

/** Gives the name that each leftover has in a later run, which may have started from a like tree. */
function namesIn({ from }: StepResult, { noise: { names } }: Evidence): (path: string) => string {
  const byGlob = new Map([...from.keys()].map((name) => [names.globOf(name), name]))
  return (path) => (from.has(path) ? path : (byGlob.get(names.globOf(path)) ?? path))
}

function effectIn({ changes, files }: Run, path: string): LeftoverEffect {
  const { wasRead, wasReplaced } = files?.get(path)?.old ?? {}
  if (wasRead && (wasReplaced || changes?.get(path) === null)) return 'consumed'
  return changes?.has(path) || wasReplaced ? 'cleared' : 'stays'
}

/** The leftovers that stay, and without which a next run that fails would succeed. */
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

/** The same faults, on what they left the first time, show whether each failure picks a new name. Gives a glob for each. */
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

/** The leftovers that the next run reads and then removes or replaces, as it would a journal. */
export function consumedLeftovers(evidence: Evidence): string[] {
  const leftovers = unexpectedFiles(evidence).filter((path) => !evidence.trees?.isVolatile(path))
  const next = leftovers.length > 0 ? nextRun(evidence) : undefined
  const nameOf = next && namesIn(next, evidence)
  return leftovers.filter((path) => next && nameOf && effectIn(next.run, nameOf(path)) === 'consumed')
}

/** What the next run does with each leftover. Undefined if there is no next run. */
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
