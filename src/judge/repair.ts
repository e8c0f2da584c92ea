// These functions decide whether the next run undoes the harm to a file.
import { entryText } from '../noise/comparable.ts'
import type { PathAndEntry } from '../noise/noise.ts'
import { type Evidence, usualEntries } from './evidence.ts'
import { bytesMoved, shortfallOfFiles } from './harm.ts'
import { consumedLeftovers } from './leftovers.ts'
import { misbehaviourOf, nextRun, secondRun } from './next-run.ts'
import type { StepResult } from './trial.ts'

/** Returns what a later run wrote at this path, or under another name that matches its glob. */
function writtenBy({ run }: StepResult, path: string, { noise: { names } }: Evidence): PathAndEntry[] {
  const paths = names.varies(path)
    ? [...(run.changes?.keys() ?? [])].filter((name) => names.globOf(name) === names.globOf(path))
    : [path]
  return paths.flatMap((name): PathAndEntry[] => {
    const entry = run.changes?.get(name)
    return entry ? [[name, entry]] : []
  })
}

/**
 * Returns whether a later run wrote at this path what the fault-free run writes, or what `model` wrote if it is given.
 */
export function writesCorrectly(
  later: StepResult | undefined,
  path: string,
  evidence: Evidence,
  model?: StepResult,
): boolean {
  const { noise, faultFree } = evidence
  if (!later || !faultFree || later.run.outcome !== (model?.run.outcome ?? 'success')) return false
  const glob = noise.names.globOf(path)
  const usual = usualEntries(path, evidence)
  const rewritten = model ? writtenBy(model, path, evidence) : []
  const wanted =
    model && rewritten.length > 0
      ? rewritten.map(([, entry]) => entryText(entry, model.run))
      : usual.map(([, entry]) => entryText(entry, faultFree))
  return writtenBy(later, path, evidence).some((file) =>
    noise.contents.has(glob)
      ? !shortfallOfFiles(glob, [file], { run: later.run, noise })
      : wanted.includes(entryText(file[1], later.run)),
  )
}

/**
 * Nobody repeats work that reported success, so only a leftover such as a write-ahead log can excuse a damaged file.
 * With the leftover, the next run must leave the file as it does after a fault-free run. The next run must also depend
 * on the leftover: without it, the run gets the file wrong, reads more of the file, or writes less of it.
 */
function isRepairedFromLeftover(path: string, evidence: Evidence): boolean {
  const { tree = new Map(), resultOf } = evidence
  const logs = new Set(consumedLeftovers(evidence))
  if (logs.size === 0) return false
  const model = secondRun(evidence)
  const withLogs = model && resultOf({ workload: 'run' })
  if (!withLogs || !writesCorrectly(withLogs, path, evidence, model)) return false
  const without = resultOf({ workload: 'run', only: [...tree.keys()].filter((name) => !logs.has(name)) })
  if (!without) return false
  const more = (op: 'read' | 'write'): number => bytesMoved(withLogs.run, op, path) - bytesMoved(without.run, op, path)
  return !writesCorrectly(without, path, evidence, model) || more('read') < 0 || more('write') > 0
}

export function isRepaired(path: string, evidence: Evidence): boolean {
  if (evidence.run.outcome === 'success') return isRepairedFromLeftover(path, evidence)
  const next = nextRun(evidence)
  return next !== undefined && writesCorrectly(next, path, evidence) && !misbehaviourOf(next, evidence)
}
