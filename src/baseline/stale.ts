import type { Verdict } from '../judge/verdict.ts'
import type { Report } from '../report/report.ts'
import { isYamlName } from '../scenario/load.ts'
import { type BaselineEntry, kindOfRun, scenarioKey, scenarioOf } from './entry.ts'

const isFiltered = ({ options = [] }: Verdict): boolean =>
  options.some((option) => /^--(ops|errors|grep|filter|since|test|fault)=/.test(option))

/**
 * Returns whether the run checked everything that this kind of run can find.
 * Sweep reports from earlier releases do not record their options, so they count as incomplete.
 */
function isComplete(verdict: Verdict): boolean {
  const { reason, findings, sweep, options, incomplete } = verdict
  if (reason !== undefined || incomplete || !findings || isFiltered(verdict)) return false
  if (findings.some(({ id, kind }) => id === undefined || kind === 'unfired-fault')) return false
  return !sweep || (options !== undefined && sweep.unsupported === 0 && sweep.unfired === 0)
}

function wasTried({ foundBy, kind }: BaselineEntry, verdict: Verdict): boolean {
  const isSameKindOfRun = foundBy === undefined || foundBy === kindOfRun(verdict)
  return isSameKindOfRun && isComplete(verdict) && !verdict.unchecked?.includes(kind ?? '')
}

/** Returns the entries that this report tested but did not reproduce. Each maps to the verdict that gets the note. */
export function staleEntries(
  entries: readonly BaselineEntry[],
  { verdicts, shard, wasInterrupted }: Report,
): Map<BaselineEntry, Verdict> {
  const stale = new Map<BaselineEntry, Verdict>()
  if (shard || wasInterrupted) return stale
  const named = verdicts
    .map((verdict) => ({ verdict, ...scenarioOf(verdict) }))
    .map((each) => ({ ...each, key: scenarioKey(each) }))
  const hasEveryScenario = verdicts.every((verdict) => verdict.status !== 'invalid' && !isFiltered(verdict))
  for (const entry of entries) {
    const key = scenarioKey(entry)
    const own = named.filter((each) => each.key === key).map(({ verdict }) => verdict)
    if (own.some(({ findings }) => findings?.some(({ id }) => id === entry.id))) continue
    const alike = own.filter(
      (verdict) => entry.foundBy === undefined || !verdict.findings || entry.foundBy === kindOfRun(verdict),
    )
    const triedBy = alike.every((verdict) => wasTried(entry, verdict)) ? alike[0] : undefined
    // The entry's scenario was renamed or removed if its file was read and contains only other scenarios.
    const file = entry.file ?? entry.scenario
    const isGone = own.length === 0 && hasEveryScenario && isYamlName(file)
    const at = isGone ? named.find((each) => (each.file ?? each.scenario) === file)?.verdict : triedBy
    if (at) stale.set(entry, at)
  }
  return stale
}
