import { parentPath } from '../../fs/byte-path.ts'
import { entryText } from '../../noise/comparable.ts'
import { describeEntry } from '../../sandbox/final-tree.ts'
import { startEntry, type TreeEntry } from '../../sandbox/tree-changes.ts'
import {
  bothSucceeded,
  type Check,
  comparingTrees,
  type Evidence,
  type FindingDraft,
  type Trees,
  withoutMatches,
} from '../evidence.ts'
import { lostByInspection } from './answers.ts'
import { spentForNothing } from './deleted-input.ts'
import { damageToFiles, describeLostBytes } from './varying-content.ts'

function describeDifference(actual: TreeEntry | undefined, expected: TreeEntry): string {
  if (!actual) return 'is missing'
  if (actual.type !== 'file' || expected.type !== 'file')
    return `is ${describeEntry(actual)}, not ${describeEntry(expected)}`
  if (actual.lostBytes) return describeLostBytes(actual)
  if (actual.size < expected.size) return `holds ${actual.size} of ${expected.size} bytes`
  return actual.size > expected.size ? `holds ${actual.size} bytes, not ${expected.size}` : 'has other content'
}

function wrongAfterSuccess({ pairs, isVolatile }: Trees, evidence: Evidence): FindingDraft[] {
  const { noise, run, faultFree = run } = evidence
  const missing = new Set<string>()
  const found: FindingDraft[] = []
  for (const [glob, [left, wanted]] of pairs) {
    const keyOf = (entry: TreeEntry, dir: string): string =>
      noise.contents.has(glob) ? entry.type : entryText(entry, { dir: dir })
    const leftKeys = left.map(([, entry]) => keyOf(entry, run.dir))
    const wantedKeys = wanted.map(([, entry]) => keyOf(entry, faultFree.dir))
    const others = withoutMatches(left, wantedKeys, ([, entry]) => keyOf(entry, run.dir))
    for (const [wantedPath, entry] of withoutMatches(wanted, leftKeys, ([, entry]) => keyOf(entry, faultFree.dir))) {
      const [path = wantedPath, other] = others.shift() ?? []
      if (!other) missing.add(path)
      if (isVolatile(path) || missing.has(parentPath(path))) continue
      found.push({ path, message: `reported success, but ${path} ${describeDifference(other, entry)}` })
    }
  }
  return found
}

function damagedAfterSuccess({ pairs, isDeclaredVolatile }: Trees, evidence: Evidence): FindingDraft[] {
  const { noise } = evidence
  if (!(noise.agreements.size > 0)) return []
  return [...pairs].flatMap(([glob, [left, wanted]]) => {
    const [wantedPath] = wanted[0] ?? []
    // A file that is always there, and is missing now, has been reported as that.
    const isChecked = noise.existence.has(glob) || (noise.contents.has(glob) && left.length >= wanted.length)
    if (!isChecked || wantedPath === undefined || isDeclaredVolatile(wantedPath)) return []
    const damage = damageToFiles(glob, left, evidence)
    if (!damage) return []
    const { path = wantedPath, description, doubt } = damage
    const isOfGroup = left.length !== 1 && !left.some(([, entry]) => entry.type === 'file' && entry.lostBytes)
    const message = `reported success, but ${isOfGroup ? `all of ${glob}` : path} ${description}`
    return [{ path, message, doubt, optIn: true }]
  })
}

function destroyedContent({ actual, expected, isVolatile }: Trees): FindingDraft[] {
  return [...actual.changes].flatMap(([path, now]) => {
    const before = startEntry(actual.start, path)
    if (before?.type !== 'file' || before.size === 0 || isVolatile(path)) return []
    if ((now?.type === 'file' && now.extendsStart) || actual.hasContent(before) || !expected.hasContent(before))
      return []
    const message = `the ${before.size} bytes that were in ${path} are gone, though the fault-free run keeps them`
    return [{ path, message }]
  })
}

const compare = comparingTrees((trees, evidence) => {
  const succeeded = bothSucceeded(evidence)
  const found = [
    ...(succeeded ? wrongAfterSuccess(trees, evidence) : []),
    ...destroyedContent(trees),
    ...(succeeded ? damagedAfterSuccess(trees, evidence) : spentForNothing(trees, evidence)),
  ]
  const reported = new Set<string | undefined>()
  return found.filter(({ path }) => !reported.has(path) && reported.add(path))
})

export const dataLoss: Check = (evidence) => (evidence.answers ? lostByInspection(evidence) : compare(evidence))
