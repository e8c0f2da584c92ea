import { byCriteria, lowestFirst, trueFirst } from '../../judge/criteria.ts'
import type { Finding } from '../../judge/finding.ts'
import { failingFirst, worstFirst } from '../../judge/ranking.ts'
import { visibleFirst, withOtherPaths } from '../../locate/harmed-files.ts'
import { groupBy } from '../../run/group-by.ts'

/** Findings in older reports have no id, so they are identified by kind and location. */
const keyOf = ({ id, kind, origin, location, path, faults }: Finding): string =>
  id ?? JSON.stringify([kind, origin, location ?? [path, faults?.at(-1)?.op]])

/** Picks the example of a finding by the same criteria that a single sweep applies to its runs. */
const bestExampleFirst = byCriteria<Finding>(
  trueFirst(({ notChecked }) => !notChecked),
  worstFirst,
  trueFirst(({ accepted }) => !accepted),
  visibleFirst,
  lowestFirst(({ faults = [] }) => faults.length),
  trueFirst(({ faults }) => faults?.at(-1)?.error === 'ENOSPC'),
)

/** Keeps the finding that a sweep put first in each cause, since the report lacks the evidence for that choice. */
const headFirst = byCriteria<Finding>(
  failingFirst,
  trueFirst(({ id, cause }) => id === cause),
)

function asOne(same: readonly Finding[]): Finding {
  const harmed = same.flatMap(({ path, otherPaths = [], severity }) =>
    [path, ...otherPaths].map((each) => ({ path: each, severity })),
  )
  const best = withOtherPaths(same.toSorted(bestExampleFirst)[0] as Finding, harmed)
  // Every shard makes the fault-free run, so the counts of a finding in that run must not be added up.
  const isFaultFree = !best.halt && !best.faults?.length
  const count = same.reduce((sum, { count = 0 }) => sum + count, 0)
  return isFaultFree || count === 0 ? best : { ...best, count }
}

/** Merges findings that have the same id, and causes that share a finding. The worst come first. */
export function mergeFindings(findings: readonly Finding[]): Finding[] {
  const joinedTo = new Map<string, string>()
  function rootOf(key: string): string {
    let root = key
    while (joinedTo.has(root)) root = joinedTo.get(root) as string
    return root
  }
  for (const finding of findings) {
    const [own, cause] = [rootOf(keyOf(finding)), rootOf(finding.cause ?? keyOf(finding))]
    if (own !== cause) joinedTo.set(own, cause)
  }
  const distinct = [...groupBy(findings, keyOf).values()].map(asOne).sort(worstFirst)
  const causes = groupBy(distinct, (finding) => rootOf(keyOf(finding)))
  return [...causes.values()]
    .map((cause) => cause.toSorted(headFirst))
    .flatMap((cause) => cause.map((finding) => ({ ...finding, cause: cause[0]?.id })))
}
