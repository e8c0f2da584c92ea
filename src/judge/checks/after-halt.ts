// These checks judge the crash state that a kill or a power loss left.

import { globMatcher } from '../../faults/glob.ts'
import { isTemporary } from '../../fs/layout.ts'
import type { HaltChanges, HaltEntry } from '../../halts/build-tree.ts'
import { type Halt, type HaltTree, replayedTrees } from '../../halts/halt-trees.ts'
import { haltedTree, joinChanges } from '../../halts/halted-tree.ts'
import { History } from '../../halts/history.ts'
import { someOf } from '../../noise/describe-noise.ts'
import type { ByteStore } from '../../run/change-log.ts'
import { FinalTree } from '../../sandbox/final-tree.ts'
import { sameContent } from '../../sandbox/tree-changes.ts'
import type { Comparison, Evidence } from '../evidence.ts'
import type { Fact, Harm } from '../fact.ts'
import type { FindingKind, HaltDetails } from '../finding.ts'
import type { HaltRecord, Recorded, Reference } from '../reference.ts'
import { answerAfter, wrongAfterHalt } from './answers.ts'
import { canRunAgain, wrongInNextRun } from './read-by-next-run.ts'
import { ReplacedFiles, type UncheckedReason } from './replaced-files.ts'

export const HALT_NAMES: Record<HaltDetails['kind'], string> = { kill: 'kill', 'power-loss': 'power loss' }

const WHY_UNCHECKED: Record<UncheckedReason, string> = {
  appended: 'are appended to',
  patched: 'are changed in place',
  differs: 'changed without a call that iofault could record',
  new: 'are new',
}
const GIVE_INSPECT = 'add inspect (or --inspect): a command or module that reads the data as the application does'

export const describeUnrecorded = ({ unrecorded }: HaltRecord): string =>
  `${someOf(unrecorded)} ${WHY_UNCHECKED.differs}`

/** Returns undefined if the run changed nothing. For a recovery, `from` is the crash state that it started from. */
export function haltRecordOf(
  { start, faultFree: { run, tree } }: Recorded,
  store: ByteStore,
  from?: HaltChanges,
): HaltRecord | undefined {
  if (!run.changeLog?.changes.some(({ call }) => call)) return undefined
  const history = new History({ log: run.changeLog, start: from ? haltedTree(start, from) : start, store })
  const { checkpoints, end } = replayedTrees(history)
  const versions = [...checkpoints, end].map((each) => joinChanges(start, from ?? new Map(), each.changes()))
  const [replayed, real] = [new FinalTree(start, versions.at(-1)), new FinalTree(start, from ? tree : run.changes)]
  const unrecorded = [...new Set([...replayed.changes.keys(), ...real.changes.keys()])].filter(
    (path) =>
      !isTemporary(path, start) && real.at(path)?.type !== 'special' && !sameContent(real.at(path), replayed.at(path)),
  )
  let replaced: ReplacedFiles | undefined
  return { history, versions, unrecorded, replacedFiles: () => (replaced ??= new ReplacedFiles(history, unrecorded)) }
}

function comparedPaths({ checks, start }: Pick<Reference, 'checks' | 'start'>): (path: string) => boolean {
  const isVolatile = globMatcher(checks.volatile)
  return (path) => !isVolatile(path) && !isTemporary(path, start)
}

type HaltFact = Fact & { kind: FindingKind }

/** Returns a doubt if the run made changes that were not recorded, because a crash state cannot include them. */
function doubtAbout(record: HaltRecord): Harm | undefined {
  const unproven = `${describeUnrecorded(record)}, so this crash state may not be possible`
  return record.unrecorded.length > 0 ? { unproven, proof: undefined } : undefined
}

function byNextRun(evidence: Evidence, record: HaltRecord, { halts: [halt] }: HaltTree): HaltFact[] {
  const fact = evidence.trees && canRunAgain(evidence) && wrongInNextRun(evidence as Comparison)
  // The call to blame may be on any file, so the fact has no path.
  return fact ? [{ ...fact, ...doubtAbout(record), path: undefined, kind: 'corrupt', halt } as HaltFact] : []
}

function byInspect(evidence: Evidence, record: HaltRecord, { halts }: HaltTree): HaltFact[] {
  const { answers = [] } = evidence
  const answer = answerAfter(evidence)
  const harm: Harm = doubtAbout(record) ?? { proof: 'rejected' }
  return halts.flatMap((halt) => {
    const found = answer && wrongAfterHalt(answer, answers, halt)
    return found ? { ...found, halt, ...harm } : []
  })
}

function byFiles(evidence: Evidence, record: HaltRecord, { halts: [halt] }: HaltTree, tree: HaltChanges): HaltFact[] {
  const replaced = record
    .replacedFiles()
    .check(tree)
    .map((found) => ({ ...found, proof: 'old-content-gone' as const }))
  const mustBeAtomic = globMatcher(evidence.checks.atomic)
  // `null` means that the path was removed, and `undefined` that it is unchanged since the start.
  const idOf = (entry: HaltEntry | null | undefined): string | null | undefined =>
    entry && (entry.type === 'file' ? entry.id : entry.type)
  // A path that `checks.atomic` names must be as it is at the start, at a checkpoint or at the end.
  const isNamed = (path: string): boolean =>
    mustBeAtomic(path) && !record.unrecorded.includes(path) && !replaced.some((other) => other.path === path)
  const named = [...tree].flatMap(([path, entry]): (HaltFact & { path: string }) | [] => {
    if (!isNamed(path) || record.versions.some((version) => idOf(version.get(path)) === idOf(entry))) return []
    return { kind: 'not-atomic', path, message: `${path} is neither old nor new`, proof: 'rejected' }
  })
  const isCompared = comparedPaths(evidence)
  return [...replaced, ...named].filter(({ path }) => isCompared(path)).map((found) => ({ ...found, halt }))
}

function afterHalt({ kind = 'kill', earlier }: Partial<Halt> = {}): string {
  if (!earlier) return `after a ${HALT_NAMES[kind]}`
  return `after a ${HALT_NAMES[earlier.kind]}, and a ${HALT_NAMES[kind]} during recovery,`
}

export function checkAfterHalt(evidence: Evidence, halted: HaltTree): HaltFact[] {
  const { halts: record, answers, tree } = evidence
  if (!record) return []
  // A crash state is built from the record, so its files have the record's ids.
  const seen = answers ? byInspect(evidence, record, halted) : byFiles(evidence, record, halted, tree as HaltChanges)
  const found = answers || seen.length > 0 ? seen : byNextRun(evidence, record, halted)
  return found.map((each) => ({ ...each, message: `${afterHalt(each.halt)} ${each.message}` }))
}

/** Lists what a sweep of halts cannot judge in any crash state. `refusal` is set if the sweep could check nothing. */
export function haltCoverageOf(
  reference: Reference,
  record: HaltRecord,
): { unchecked: FindingKind[]; notes: string[]; refusal?: string } {
  const { answers, checks } = reference
  const unverified: FindingKind[] = checks.verify ? ['verify-failed'] : []
  if (answers) {
    if (record.unrecorded.length === 0) return { unchecked: unverified, notes: [] }
    const notes = [`not checked: ${describeUnrecorded(record)}`]
    return { unchecked: ['corrupt', 'not-durable', ...unverified], notes }
  }
  const { checked, unchecked } = record.replacedFiles()
  const [isCompared, isNamed] = [comparedPaths(reference), globMatcher(checks.atomic)]
  const notes = Object.entries(WHY_UNCHECKED).flatMap(([reason, why]) => {
    const paths = [...unchecked].flatMap(([path, its]) =>
      its === reason && isCompared(path) && !isNamed(path) ? path : [],
    )
    return paths.length > 0 ? `not checked, because they ${why}: ${someOf(paths)}` : []
  })
  const named = record.versions
    .flatMap((version) => [...version.keys()])
    .filter((path) => isNamed(path) && !record.unrecorded.includes(path))
  if (![...checked, ...named].some(isCompared))
    return {
      unchecked: [],
      notes,
      refusal: `iofault cannot tell from the bytes alone whether these files survive a kill or power loss; ${GIVE_INSPECT}`,
    }
  return notes.length === 0
    ? { unchecked: unverified, notes }
    : { unchecked: ['corrupt', ...unverified], notes: [...notes, GIVE_INSPECT] }
}
