import { namesOf } from '../faults/ledger.ts'
import { isTemporary } from '../fs/layout.ts'
import { extraFiles } from '../judge/checks/leftover-file.ts'
import { damageToFiles } from '../judge/checks/varying-content.ts'
import { type Evidence, type Fate, type NextRun, treesOf } from '../judge/evidence.ts'
import { entryText } from '../noise/comparable.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { RunRequest } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import { shortenPaths } from '../run/shorten-paths.ts'
import type { KeptCopies } from '../sandbox/kept-copies.ts'
import type { FileSpec } from '../sandbox/start-tree.ts'
import { asFileSpecs, contentKey, type TreeEntry } from '../sandbox/tree-changes.ts'

/** Makes a run of the scenario's workload. Without `faults` it has no limits either. */
export type RunAgain = (request: Partial<RunRequest>) => Promise<Run>

/** By glob, so that it holds for every run that leaves a like tree. */
interface Outcome extends Pick<NextRun, 'failure' | 'changesNothing'> {
  fates: Map<string, Fate>
  restored: Set<string>
}

/** What a run left, with every byte, as entries to start another from. */
interface Left {
  evidence: Evidence
  files: FileSpec[]
  leftovers: string[]
}

type Sharing = Pick<RunRequest, 'warm' | 'avoidsProcess'>

const SHOWN_LETTERS = 200
const SMALL_ONES = { paths: [], smallOnes: true }

function leftoversOf(evidence: Evidence): string[] {
  const trees = treesOf(evidence)
  return trees ? extraFiles(trees, evidence) : []
}

function failureOf(next: Run): string | undefined {
  if (next.outcome === 'success') return undefined
  const said = next.exitCode === undefined ? '' : next.stderr?.trim().split('\n')[0]
  return shortenPaths(said || (next.error?.message ?? next.outcome), next).slice(0, SHOWN_LETTERS)
}

function fateIn(next: Run, path: string): Fate {
  const isChanged = next.changes?.has(path)
  const { wasRead, wasReplaced } = next.files?.get(path)?.old ?? {}
  if (wasRead && (wasReplaced || next.changes?.get(path) === null)) return 'consumed'
  return isChanged || wasReplaced ? 'taken-over' : 'stays'
}

function restoredBy(next: Run, evidence: Evidence): Set<string> {
  const { faultFree = next, noise } = evidence
  const globOf = (path: string): string => noise.names.globOf(path)
  const wanted = new Set(
    [...(faultFree.changes ?? [])].map(([path, entry]) => globOf(path) + entryText(entry, faultFree)),
  )
  const isWhole = ([path, entry]: [string, TreeEntry | null]): boolean =>
    entry !== null &&
    (noise.contents.has(globOf(path))
      ? !damageToFiles(globOf(path), [[path, entry]], { ...evidence, run: next })
      : wanted.has(globOf(path) + entryText(entry, next)))
  return new Set(
    [...(next.outcome === 'success' ? (next.changes ?? []) : [])].filter(isWhole).map(([path]) => globOf(path)),
  )
}

/** A leftover may be named for the process that made it, so a later run needs another, though not a new one. */
const apartFrom = ({ wasWarm, process }: Run): Sharing => ({ warm: wasWarm, avoidsProcess: process })

/** Runs that leave the same files, each as far along, share one next run. */
function keyOf({ run, faultFree, noise }: Evidence): string {
  const stateOf = (path: string, entry: TreeEntry | null): string => {
    if (entry?.type !== 'file') return entry?.type ?? 'absent'
    if (contentKey(entry) === contentKey(faultFree?.changes?.get(path) ?? undefined)) return 'whole'
    return entry.size === 0 ? 'empty' : entry.lostBytes ? 'lost' : (run.files?.get(path)?.failedWrite ?? 'other')
  }
  return JSON.stringify(
    [...(run.changes ?? [])].map(([path, entry]) => [noise.names.globOf(path), stateOf(path, entry)]).sort(),
  )
}

/** Settles doubts by running the workload again, without faults, on what a run with faults left. */
export class NextRuns {
  readonly #runAgain: RunAgain
  readonly #copies: KeptCopies
  readonly #learnNames: (first: string[], second: string[]) => void
  readonly #outcomes = new Map<string, Promise<Outcome | undefined>>()

  constructor(runAgain: RunAgain, copies: KeptCopies, learnNames: (first: string[], second: string[]) => void) {
    this.#learnNames = learnNames
    this.#runAgain = (request) => runAgain({ keep: SMALL_ONES, ...request })
    this.#copies = copies
  }

  /** Undefined if the tree is out of reach. */
  async after(evidence: Evidence): Promise<NextRun | undefined> {
    const key = keyOf(evidence)
    if (!this.#outcomes.has(key)) this.#outcomes.set(key, this.#try(evidence))
    const outcome = await this.#outcomes.get(key)
    if (!outcome) return undefined
    const { names } = evidence.noise
    const { failure, changesNothing, fates, restored } = outcome
    return {
      failure,
      changesNothing,
      fateOf: (path) => fates.get(path) ?? fates.get(names.globOf(path)) ?? 'stays',
      restores: (path) => restored.has(names.globOf(path)),
    }
  }

  async #try(evidence: Evidence): Promise<Outcome | undefined> {
    const files = evidence.run.changes && asFileSpecs(evidence.run.changes)
    let left = files
      ? { evidence, files, leftovers: leftoversOf(evidence) }
      : await this.#repeat(evidence, apartFrom(evidence.run))
    if (!left) return undefined
    const { wasWarm: warm } = evidence.run
    const avoidsProcess = left.leftovers.length > 0 ? left.evidence.run.process : undefined
    let next = await this.#runAgain({ files: left.files, warm, avoidsProcess })
    if ((files || warm) && next.outcome !== 'success' && left.leftovers.length > 0 && evidence.workload === 'module') {
      // A lock may hold the id of a shared process, which unlike the one that a user had is still alive.
      const earlier = left
      left = (await this.#repeat(evidence, {})) ?? left
      if (left !== earlier) this.#release(earlier, evidence)
      next = await this.#runAgain({ files: left.files })
    }
    const fates = await this.#fatesOf(left, next)
    this.#release(left, evidence)
    return {
      failure: failureOf(next),
      changesNothing: [...(next.changes?.keys() ?? [])].every((path) => isTemporary(path, evidence.start)),
      fates: new Map([
        ...[...fates].map(([path, fate]) => [evidence.noise.names.globOf(path), fate] as const),
        ...fates,
      ]),
      restored: restoredBy(next, evidence),
    }
  }

  /** The run that is being checked is released by whoever checks it. */
  #release({ evidence }: Left, checked: Evidence): void {
    if (evidence !== checked) this.#copies.release(evidence.run.changes)
  }

  /** The same faults, keeping every byte. */
  async #repeat(evidence: Evidence, sharing: Sharing): Promise<Left | undefined> {
    const run = await this.#runAgain({ faults: evidence.rules, keep: this.#copies.of('all'), ...sharing })
    const files = run.changes && asFileSpecs(run.changes)
    const leftovers = leftoversOf({ ...evidence, run })
    this.#learnNames(leftoversOf(evidence), leftovers)
    return files && { evidence: { ...evidence, run }, files, leftovers }
  }

  async #fatesOf(left: Left, next: Run): Promise<Map<string, Fate>> {
    const fates = new Map(left.leftovers.map((path) => [path, fateIn(next, path)]))
    const staying = (): string[] => left.leftovers.filter((path) => fates.get(path) === 'stays')
    if (next.outcome !== 'success' && staying().length > 0) {
      const without = await this.#runAgain({ files: left.files.filter(({ path }) => fates.get(path) !== 'stays') })
      const met = new Set(next.trace.flatMap(namesOf))
      const suspects = staying().some((path) => met.has(path)) ? staying().filter((path) => met.has(path)) : staying()
      if (without.outcome === 'success' && !(await this.#failsOnceDone(left.evidence, next)))
        for (const path of suspects) fates.set(path, 'blocks')
    }
    for (const path of staying().length > 0 ? await this.#pilingUp(left, staying()) : []) fates.set(path, 'piles-up')
    return fates
  }

  /** Whether it fails in just that way on what the fault-free run leaves, as work that can be done only once does. */
  async #failsOnceDone({ faultFree }: Evidence, next: Run): Promise<boolean> {
    const files = faultFree?.changes && asFileSpecs(faultFree.changes)
    return files !== undefined && failureOf(await this.#runAgain({ files })) === failureOf(next)
  }

  /** The same faults on what they left the first time show whether each failure picks a new name. */
  async #pilingUp({ evidence, files }: Left, staying: string[]): Promise<string[]> {
    const { rules, start, noise } = evidence
    const leftovers = files.filter(({ path }) => staying.some((its) => `${its}/`.startsWith(`${path}/`)))
    const run = await this.#runAgain({ faults: rules, files: leftovers, ...apartFrom(evidence.run) }).catch((error) => {
      if (!(error instanceof CannotRun)) throw error
    })
    if (!run?.faultedCalls.length) return staying.filter((path) => noise.names.varies(path))
    const added = leftoversOf({ ...evidence, run, start: start.with(leftovers) })
    const untouched = added.length > 0 ? staying.filter((path) => fateIn(run, path) === 'stays') : []
    this.#learnNames(untouched, added)
    return untouched
  }
}
