import { idOf } from '../locate/locate-findings.ts'
import { withoutMachinePaths } from '../os/machine-paths.ts'
import { portableName } from '../report/portable.ts'
import type { Report } from '../report/report.ts'
import { type BaselineEntry, scenarioKey, scenarioOf } from './entry.ts'
import { withMovedIds } from './moved-ids.ts'

/**
 * In older baselines, a call on a closed descriptor has no location if it happened without a fault.
 * All such findings of one kind therefore share one id.
 */
const FORMER_KINDS = new Map(
  (['double-close', 'use-after-close'] as const).map((kind) => [
    idOf({ kind, origin: 'workload' }, 'undefined '),
    kind,
  ]),
)

/**
 * In older baselines, a scenario's name and `foundBy` still contain any path that is not below the working directory.
 */
function withCurrentNames(entries: readonly BaselineEntry[], { verdicts }: Report): BaselineEntry[] {
  const byFormerKey = new Map(
    verdicts.map((verdict) => {
      const { name, file } = portableName(verdict)
      return [scenarioKey({ scenario: name, file }), scenarioOf(verdict)]
    }),
  )
  return entries.map((entry) => ({
    ...entry,
    ...byFormerKey.get(scenarioKey(entry)),
    ...(entry.foundBy && { foundBy: withoutMachinePaths(entry.foundBy) }),
  }))
}

/**
 * Migrates the names and ids of entries from older baselines.
 * An entry with an id in `FORMER_KINDS` goes to only one of the findings that shared that id. The others count as new.
 */
export function withCurrentIds(entries: readonly BaselineEntry[], report: Report): BaselineEntry[] {
  const { verdicts } = report
  return withMovedIds(withCurrentNames(entries, report), report).map((entry) => {
    const kind = FORMER_KINDS.get(entry.id)
    const own = kind ? verdicts.filter((verdict) => scenarioKey(scenarioOf(verdict)) === scenarioKey(entry)) : []
    const alike = own.flatMap(({ findings = [] }) => findings).filter((each) => each.kind === kind && !each.faults)
    // The message is the only clue that such an entry has to its line.
    const found = alike.find(({ message }) => message === entry.message) ?? alike[0]
    return found?.id ? { ...entry, id: found.id } : entry
  })
}
