import { namesOf } from '../faults/ledger.ts'
import { isTemporary } from '../fs/layout.ts'
import type { Run } from '../run/run.ts'
import { FinalTree, modeOf } from '../sandbox/final-tree.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import type { TreeEntry } from '../sandbox/tree-changes.ts'
import { Agreement, sampleOfFiles, sampleOfStdout } from './agreement.ts'
import { entryText, resultText, stdoutText } from './comparable.ts'
import { NamePatterns } from './name-patterns.ts'

/** Noise is what varies between fault-free runs by itself, and so must not be blamed on a fault. */
export interface Noise {
  readonly names: NamePatterns
  /** These three sets hold the globs of the paths whose content, existence or mode varies. */
  readonly contents: ReadonlySet<string>
  readonly existence: ReadonlySet<string>
  readonly modes: ReadonlySet<string>
  readonly result: boolean
  /** The noise was learned from these runs. Their traces are dropped, because traces can be long. */
  readonly runs: readonly Run[]
  /** These hold what the runs agree on, for each glob whose files vary, and for standard output if it varies. */
  readonly agreements: ReadonlyMap<string, Agreement>
  readonly stdoutAgreement?: Agreement
}

export type PathAndEntry = [path: string, entry: TreeEntry]
/** Maps a glob to the entries that match it in each of two trees. */
export type Pairs = Map<string, [PathAndEntry[], PathAndEntry[]]>

export function noNoise(start: StartTree): Noise {
  const names = new NamePatterns((path) => start.lookup(path) !== undefined)
  const none = new Set<string>()
  return { names, contents: none, existence: none, modes: none, result: false, runs: [], agreements: new Map() }
}

/** Returns every path that a run used or changed, without duplicates. */
export function pathsOf({ trace, changes }: Run): string[] {
  const paths = new Set<string>()
  for (const call of trace) for (const name of namesOf(call)) paths.add(name)
  for (const path of changes?.keys() ?? []) paths.add(path)
  return [...paths]
}

/** Pairs the entries at every path that either tree changed. A glob brings the varying names of one file together. */
export function pairByGlob(names: NamePatterns, first: FinalTree, second: FinalTree): Pairs {
  const pairs: Pairs = new Map()
  for (const path of new Set([...first.changes.keys(), ...second.changes.keys()])) {
    const glob = names.globOf(path)
    const sides = pairs.get(glob) ?? [[], []]
    pairs.set(glob, sides)
    for (const [side, entry] of [first.at(path), second.at(path)].entries()) if (entry) sides[side]?.push([path, entry])
  }
  return pairs
}

/** Returns the known noise plus what one more fault-free run shows. `first` must be the same run in every call. */
export function learnNoise(known: Noise, start: StartTree, [first, later]: readonly [Run, Run]): Noise {
  const names = known.names.learn(pathsOf(first), pathsOf(later))
  const [contents, existence, modes] = [new Set(known.contents), new Set(known.existence), new Set(known.modes)]
  const pairsWithFirst = (changes: Run['changes']): Pairs | undefined =>
    changes && first.changes && pairByGlob(names, new FinalTree(start, changes), new FinalTree(start, first.changes))
  const contentsOf = (entries: PathAndEntry[], run: Run): string =>
    String(entries.map(([, entry]) => entryText(entry, run)).sort())
  const modesOf = (entries: PathAndEntry[]): string => String(entries.map(([, entry]) => modeOf(entry)).sort())
  for (const [glob, [a, b]] of pairsWithFirst(later.changes) ?? []) {
    if (isTemporary(glob, start)) continue
    if (modesOf(a) !== modesOf(b)) modes.add(glob)
    if (a.length !== b.length) existence.add(glob)
    else if (contentsOf(a, later) !== contentsOf(b, first)) contents.add(glob)
  }
  const runs = [...(known.runs.length > 0 ? known.runs : [first]), later].map((run) => ({ ...run, trace: [] }))
  const varying = [...contents, ...existence]
  const trees = varying.length > 0 ? runs.flatMap(({ changes }) => pairsWithFirst(changes) ?? []) : []
  const agreementOn = (glob: string): Agreement =>
    new Agreement(trees.map((pairs) => sampleOfFiles(pairs.get(glob)?.[0] ?? [])))
  const stdoutVaries = known.stdoutAgreement || stdoutText(first) !== stdoutText(later)
  return {
    names,
    contents,
    existence,
    modes,
    result: known.result || resultText(first) !== resultText(later),
    runs,
    agreements: new Map(varying.map((glob) => [glob, agreementOn(glob)])),
    stdoutAgreement: stdoutVaries ? new Agreement(runs.map(sampleOfStdout)) : undefined,
  }
}
