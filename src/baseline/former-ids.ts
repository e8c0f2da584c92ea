import { idOf } from '../locate/locate-findings.ts'
import { withoutMachinePaths } from '../os/machine-paths.ts'
import { portableName } from '../report/portable.ts'
import type { Report } from '../report/report.ts'
import { type BaselineEntry, scenarioKey, scenarioOf } from './entry.ts'
import { withMovedIds } from './moved-ids.ts'

/** Up to 1d6fc30, a call on a closed descriptor that needed no fault had no location, so all of one kind had one id. */
const FORMER_KINDS = new Map(
  (['double-close', 'use-after-close'] as const).map((kind) => [
    idOf({ kind, origin: 'workload' }, 'undefined '),
    kind,
  ]),
)

/** Up to 1d6fc30, a scenario's name and `foundBy` kept every path that was not below the working directory. */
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

/** An entry with an id of `FORMER_KINDS` gets the id of one finding that had it. Any further one is a new finding. */
export function withCurrentIds(entries: readonly BaselineEntry[], report: Report): BaselineEntry[] {
  const { verdicts } = report
  return withMovedIds(withCurrentNames(entries, report), report).map((entry) => {
    const kind = FORMER_KINDS.get(entry.id)
    const own = kind ? verdicts.filter((verdict) => scenarioKey(scenarioOf(verdict)) === scenarioKey(entry)) : []
    const alike = own.flatMap(({ findings = [] }) => findings).filter((each) => each.kind === kind && !each.faults)
    // Its message is all that such an entry has of its line.
    const found = alike.find(({ message }) => message === entry.message) ?? alike[0]
    return found?.id ? { ...entry, id: found.id } : entry
  })
}
