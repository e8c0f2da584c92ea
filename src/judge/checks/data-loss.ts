import { parentPath } from '../../fs/byte-path.ts'
import { entryText } from '../../noise/comparable.ts'
import type { PathAndEntry } from '../../noise/noise.ts'
import { groupBy } from '../../run/group-by.ts'
import type { Run } from '../../run/run.ts'
import { describeEntry } from '../../sandbox/final-tree.ts'
import type { TreeEntry } from '../../sandbox/tree-changes.ts'
import { bothSucceeded, type Check, type Comparison, comparingTrees, type Trees, withoutMatches } from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { describeLostBytes, harmOfDifference, isCutShort, lostOldContent, shortfallOfFiles } from '../harm.ts'
import { lostByInspection } from './answers.ts'
import { inputDeletedTooSoon } from './deleted-input.ts'

function describeDifference(actual: TreeEntry | undefined, expected: TreeEntry): string {
  if (!actual) return 'is missing'
  if (actual.type !== 'file' || expected.type !== 'file')
    return `is ${describeEntry(actual)}, not ${describeEntry(expected)}`
  if (actual.lostBytes) return describeLostBytes(actual)
  if (actual.size < expected.size) return `holds ${actual.size} of ${expected.size} bytes`
  return actual.size > expected.size ? `holds ${actual.size} bytes, not ${expected.size}` : 'has different content'
}

function afterSuccess(path: string, message: string, isIncomplete: boolean, evidence: Comparison): Fact {
  const { actual, expected } = evidence.trees
  // A difference may be just an optional field only if both runs wrote the file.
  const isWrittenByBoth = actual.changes.has(path) && (expected.changes.has(path) || !expected.at(path))
  const harm = harmOfDifference(evidence, isIncomplete || !isWrittenByBoth)
  return { path, message: `reported success, but ${message}`, ...harm, ...(harm.proof && { repairedWith: path }) }
}

const withoutHashes = (path: string): string => path.replace(/[0-9a-f]{16,}/g, '#')

/**
 * A file that is named by a hash of its content gets another name when its content differs. The returned function finds
 * that other file for an expected path, and returns each file only once.
 */
function takeByOtherHash({ actual, expected }: Trees): (path: string) => PathAndEntry | undefined {
  const extra = [...actual.changes].flatMap(([name, entry]): PathAndEntry[] =>
    entry && !expected.at(name) ? [[name, entry]] : [],
  )
  const byShape = groupBy(extra, ([name]) => withoutHashes(name))
  return (path) => (withoutHashes(path) === path ? undefined : byShape.get(withoutHashes(path))?.shift())
}

/** If a file's content varies between runs, this detects only that the file is missing. */
function wrongFiles(evidence: Comparison): Fact[] {
  const { noise, run, faultFree, trees } = evidence
  const missing = new Set<string>()
  const standIn = takeByOtherHash(trees)
  return [...trees.pairs].flatMap(([glob, [left, wanted]]) => {
    const keyIn =
      (owner: Run) =>
      ([, entry]: PathAndEntry): string =>
        noise.contents.has(glob) ? entry.type : entryText(entry, owner)
    const others = withoutMatches(left, wanted.map(keyIn(faultFree)), keyIn(run))
    return withoutMatches(wanted, left.map(keyIn(run)), keyIn(faultFree)).flatMap(([wantedPath, entry]) => {
      const [path = wantedPath, other] = others.shift() ?? standIn(wantedPath) ?? []
      if (!other) missing.add(path)
      if (trees.isVolatile(path) || missing.has(parentPath(path))) return []
      const state = other && !trees.actual.changes.has(path) ? 'is unchanged' : describeDifference(other, entry)
      const fact = afterSuccess(path, `${path} ${state}`, isCutShort(other, entry), evidence)
      const onlyDiffers =
        other?.type === 'file' && entry.type === 'file' && !other.lostBytes && other.size >= entry.size
      return { ...fact, onlyDiffers }
    })
  })
}

function shortVaryingFiles(evidence: Comparison): Fact[] {
  const { noise, trees } = evidence
  return [...noise.agreements.keys()].flatMap((glob) => {
    const [left = [], wanted = []] = trees.pairs.get(glob) ?? []
    const [wantedPath] = wanted[0] ?? []
    // `wrongFiles` has already reported a missing file that every fault-free run has.
    const isChecked = noise.existence.has(glob) || left.length >= wanted.length
    const shortfall =
      isChecked &&
      wantedPath !== undefined &&
      !trees.isDeclaredVolatile(wantedPath) &&
      shortfallOfFiles(glob, left, evidence)
    if (!shortfall) return []
    const { path = wantedPath, description } = shortfall
    const isOfGroup = left.length !== 1 && !left.some(([, entry]) => entry.type === 'file' && entry.lostBytes)
    return {
      ...afterSuccess(
        path,
        `${isOfGroup ? `the combined content of ${glob}` : path} ${description}`,
        shortfall.isCutShort,
        evidence,
      ),
      optIn: true,
    }
  })
}

function destroyedContent({ trees: { actual, expected, isVolatile } }: Comparison): Fact[] {
  return [...actual.changes.keys()].flatMap((path) => {
    const before = lostOldContent(actual, path)
    if (!before || isVolatile(path) || !expected.hasContent(before)) return []
    const message = `the ${before.size} bytes that were in ${path} are gone, although the fault-free run keeps them`
    return { path, message, proof: 'old-content-gone', repairedWith: path }
  })
}

const compare = comparingTrees((evidence) => {
  const destroyed = destroyedContent(evidence)
  const found = bothSucceeded(evidence)
    ? [...wrongFiles(evidence), ...destroyed, ...shortVaryingFiles(evidence)]
    : [...destroyed, ...inputDeletedTooSoon(evidence)]
  // Each path is reported once, by its first fact that has a proof.
  const byPath = new Map<string | undefined, Fact>()
  for (const fact of found)
    if (!byPath.has(fact.path) || (fact.proof && !byPath.get(fact.path)?.proof)) byPath.set(fact.path, fact)
  return [...byPath.values()]
})

export const dataLoss: Check = (evidence) => (evidence.answers ? lostByInspection(evidence) : compare(evidence))
