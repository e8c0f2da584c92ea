import type { FindingWithBasis } from '../judge/judge.ts'
import { mostHarmFirst } from '../judge/ranking.ts'
import type { NamePatterns } from '../noise/name-patterns.ts'
import { type HarmedFile, visibleFirst, withOtherPaths } from './harmed-files.ts'

/** Holds a finding of a sweep, with a number for each run that showed it. */
interface Counted {
  finding: FindingWithBasis
  runs: ReadonlySet<number>
  harmed: readonly HarmedFile[]
}

/** A cause lists the symptoms of one bug, with the worst first. */
type CountedCause = Counted[]

function keysOf({ finding: { basis, origin, location, faults, path } }: Counted): string[] {
  // Two stories with the same line, faults and file would show one run twice, so they get one cause.
  const ofStory = location && faults && path ? [JSON.stringify([location, faults, path])] : []
  return [...(basis.causeKeys ?? []), ...ofStory].map((key) => `${origin} ${key}`)
}

/**
 * Groups the symptoms that point to one location. The symptoms must come worst first, and the groups keep that order.
 */
function byLocation(symptoms: readonly Counted[]): CountedCause[] {
  const causes: CountedCause[] = []
  for (const symptom of symptoms) {
    const keys = keysOf(symptom)
    const [first, ...others] = causes.filter((cause) => cause.flatMap(keysOf).some((key) => keys.includes(key)))
    for (const other of others) causes.splice(causes.indexOf(other), 1)
    if (first) first.push(...others.flat(), symptom)
    else causes.push([symptom])
  }
  return causes
}

const runsOf = (cause: CountedCause): Set<number> => new Set(cause.flatMap(({ runs }) => [...runs]))

/**
 * If a group shows only in runs that also show something worse, it becomes a further symptom of the worse cause. This
 * never merges two existing causes.
 */
function withFurtherSymptoms(groups: readonly CountedCause[]): CountedCause[] {
  const causes: { cause: CountedCause; runs: Set<number> }[] = []
  for (const group of groups) {
    const own = runsOf(group)
    const worse = causes.filter(({ cause }) => cause[0]?.finding.origin === group[0]?.finding.origin)
    const shared = ({ runs }: { runs: Set<number> }): number => [...own].filter((run) => runs.has(run)).length
    const isCovered = [...own].every((run) => worse.some(({ runs }) => runs.has(run)))
    const isSymptom = isCovered && group[0]?.finding.kind !== 'outside-write'
    if (isSymptom) worse.toSorted((a, b) => shared(b) - shared(a))[0]?.cause.push(...group)
    else causes.push({ cause: group, runs: own })
  }
  return causes.map(({ cause }) => cause)
}

/** Merges symptoms with the same id. Ids can come to match as a sweep learns which names vary. */
function withDistinctIds(symptoms: readonly Counted[]): Counted[] {
  const byId = new Map<string | undefined, Counted>()
  for (const symptom of symptoms) {
    const first = byId.get(symptom.finding.id) ?? symptom
    byId.set(symptom.finding.id, {
      ...first,
      runs: runsOf([first, symptom]),
      harmed: [...first.harmed, ...symptom.harmed],
    })
  }
  return [...byId.values()]
}

/** Gives each finding its count, its other files and its cause. The findings of one cause are adjacent, worst first. */
export function groupByCause<Symptom extends Counted>(symptoms: readonly Symptom[], names: NamePatterns): Symptom[] {
  const inOrder = (some: readonly Counted[]): Counted[] =>
    some.toSorted((a, b) => mostHarmFirst(a.finding, b.finding) || visibleFirst(a.finding, b.finding))
  const causes = withFurtherSymptoms(byLocation(withDistinctIds(inOrder(symptoms)))).map(inOrder)
  return causes.flatMap((cause) =>
    cause.map((symptom) => ({
      ...(symptom as Symptom),
      finding: {
        ...withOtherPaths(symptom.finding, symptom.harmed, (path) => names.globOf(path)),
        cause: cause[0]?.finding.id,
        count: symptom.runs.size,
      },
    })),
  )
}
