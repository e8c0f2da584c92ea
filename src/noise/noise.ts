import { namesOf } from '../faults/ledger.ts'
import { isTemporary } from '../fs/layout.ts'
import type { Run } from '../run/run.ts'
import { FinalTree, modeOf } from '../sandbox/final-tree.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { contentKey, type TreeEntry } from '../sandbox/tree-changes.ts'
import { Agreement, type Content } from './agreement.ts'
import { contentOfFiles, contentOfStdout } from './content.ts'
import { NamePatterns } from './name-patterns.ts'

/** Every path that a run used or changed, once. */
export function pathsOf({ trace, changes }: Run): string[] {
  const paths = new Set<string>()
  for (const call of trace) for (const name of namesOf(call)) paths.add(name)
  for (const path of changes?.keys() ?? []) paths.add(path)
  return [...paths]
}

/** What varies between fault-free runs by itself, and so may not be held against a run with faults. */
export class Variance {
  readonly names: NamePatterns
  /** By glob: the paths whose content varies, and those that are not always there. */
  readonly contents = new Set<string>()
  readonly existence = new Set<string>()
  /** By glob: the paths whose permissions vary. */
  readonly modes = new Set<string>()
  result = false
  stdout = false
  /** The runs that it has learned from, without their traces, which can be long. */
  readonly runs: Run[] = []
  readonly #known = new WeakSet<Run>()
  readonly #start: StartTree
  #agreements: { files: Map<string, Agreement>; stdout: Agreement } | undefined

  constructor(start: StartTree) {
    this.#start = start
    this.names = new NamePatterns((path) => start.lookup(path) !== undefined)
  }

  get hasVaryingFiles(): boolean {
    return this.contents.size + this.existence.size > 0
  }

  /** Takes two fault-free runs. */
  learn(first: Run, second: Run): void {
    for (const run of [first, second]) {
      if (!this.#known.has(run)) this.runs.push({ ...run, trace: [] })
      this.#known.add(run)
    }
    this.#agreements = undefined
    this.names.learn(pathsOf(first), pathsOf(second))
    this.result ||= this.resultOf(first) !== this.resultOf(second)
    this.stdout ||= this.stdoutOf(first) !== this.stdoutOf(second)
    if (!first.changes || !second.changes) return
    const trees = [new FinalTree(this.#start, first.changes), new FinalTree(this.#start, second.changes)] as const
    for (const [glob, [a, b]] of this.pairByGlob(...trees)) {
      if (isTemporary(glob, this.#start)) continue
      const signature = (entries: PathAndEntry[], { dir }: Run): string =>
        entries
          .map(([, entry]) => this.keyOf(entry, dir))
          .sort()
          .join('\0')
      const [modesA, modesB] = [a, b].map((entries) => String(entries.map(([, entry]) => modeOf(entry)).sort()))
      if (modesA !== modesB) this.modes.add(glob)
      if (a.length !== b.length) this.existence.add(glob)
      else if (signature(a, first) !== signature(b, second)) this.contents.add(glob)
    }
  }

  /** What each of two trees has at every path that either changed, with varying names brought together by glob. */
  pairByGlob(first: FinalTree, second: FinalTree): Map<string, [PathAndEntry[], PathAndEntry[]]> {
    const pairs = new Map<string, [PathAndEntry[], PathAndEntry[]]>()
    for (const path of new Set([...first.changes.keys(), ...second.changes.keys()])) {
      const glob = this.names.globOf(path)
      const sides = pairs.get(glob) ?? [[], []]
      pairs.set(glob, sides)
      for (const [side, entry] of [first.at(path), second.at(path)].entries())
        if (entry) sides[side]?.push([path, entry])
    }
    return pairs
  }

  /** What the runs agree on for a glob whose files vary, taken together. */
  agreementOn(glob: string): Agreement | undefined {
    return this.#agreed().files.get(glob)
  }

  get agreementOnStdout(): Agreement {
    return this.#agreed().stdout
  }

  /** An entry's content, comparable between sandboxes. */
  keyOf(entry: TreeEntry | undefined, dir: string): string {
    return withoutDir(contentKey(entry), dir)
  }

  resultOf({ result, dir }: Run): string {
    const ordered = (_: string, value: unknown): unknown =>
      value && typeof value === 'object' && !Array.isArray(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value
    return withoutDir(JSON.stringify(result, ordered) ?? 'undefined', JSON.stringify(dir).slice(1, -1))
  }

  stdoutOf({ stdout = '', stdoutDigest, dir }: Run): string {
    return stdoutDigest ?? withoutDir(stdout, dir)
  }

  /** For the report: what could be checked only in part. */
  describe({ comparesFiles }: { comparesFiles: boolean }): string[] {
    const paths = comparesFiles ? [...new Set([...this.contents, ...this.existence])].sort() : []
    const stdout = this.stdout ? [['standard output', this.agreementOnStdout] as const] : []
    const things = [...paths.map((glob) => [glob, this.agreementOn(glob)] as const), ...stdout]
    const those = (knowsWords: boolean): string[] =>
      things.filter(([, agreement]) => Boolean(agreement?.knowsWords) === knowsWords).map(([name]) => name)
    return [
      ...noteOn(those(true), 'not checked for its numbers, order or random words'),
      ...noteOn(those(false), 'checked only for its length and for lost bytes'),
      ...(paths.some((glob) => !this.agreementOn(glob)?.knowsWords) ? [SUGGESTION] : []),
      ...noteOn(this.result ? ['the result'] : [], 'compared only where the fault-free runs agree'),
    ]
  }

  #agreed(): { files: Map<string, Agreement>; stdout: Agreement } {
    if (this.#agreements) return this.#agreements
    const { runs } = this
    const trees = runs.flatMap(({ changes }) => (changes ? new FinalTree(this.#start, changes) : []))
    const groups = this.hasVaryingFiles ? trees.map((tree) => this.pairByGlob(tree, trees[0] as FinalTree)) : []
    const samplesOf = (glob: string): Content[] =>
      groups.map((byGlob) => contentOfFiles(byGlob.get(glob)?.[0].map(([, entry]) => entry) ?? []))
    this.#agreements = {
      files: new Map([...this.contents, ...this.existence].map((glob) => [glob, new Agreement(samplesOf(glob))])),
      stdout: new Agreement(runs.map(contentOfStdout)),
    }
    return this.#agreements
  }
}

const MOST_NAMED = 5
const SUGGESTION =
  'to judge such files in full, give inspect a command or module that reads them as the application does'

function noteOn(names: readonly string[], limit: string): string[] {
  const more = names.length > MOST_NAMED ? [`${names.length - MOST_NAMED} more`] : []
  const shown = [...names.slice(0, MOST_NAMED), ...more].join(', ')
  return names.length === 0 ? [] : [`${limit}, because it varies without any fault: ${shown}`]
}

export type PathAndEntry = [path: string, entry: TreeEntry]

function withoutDir(text: string, dir: string): string {
  return text.replaceAll(dir, '<sandbox>')
}
