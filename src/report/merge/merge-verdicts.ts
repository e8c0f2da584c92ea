import {
  type CoveredSite,
  inSourceOrder,
  SITE_STATUSES,
  type SweepCounts,
  type Verdict,
  withStatus,
} from '../../judge/verdict.ts'
import { groupBy } from '../../run/group-by.ts'
import { mergeFindings } from './merge-findings.ts'

const STATUSES: readonly Verdict['status'][] = ['invalid', 'failed', 'passed', 'skipped']

function mergeCounts(all: readonly SweepCounts[]): SweepCounts {
  const sum = (key: 'runs' | 'unsupported' | 'unfired'): number => all.reduce((total, counts) => total + counts[key], 0)
  // Every shard computes the complete plan, so these counts are not added up.
  const most = (key: 'calls' | 'sampledOut'): number => Math.max(...all.map((counts) => counts[key]))
  return {
    ...all[0],
    calls: most('calls'),
    runs: sum('runs'),
    sampledOut: most('sampledOut'),
    unsupported: sum('unsupported'),
    unfired: sum('unfired'),
  }
}

/** Merges the entries for each site, which repeat because every shard lists the sites that no test reaches. */
function mergeSites(all: readonly CoveredSite[]): CoveredSite[] {
  const sites = [...groupBy(all, ({ file, line }) => `${file}:${line}`).values()].map((same) => ({
    ...(same[0] as CoveredSite),
    status: SITE_STATUSES.find((status) => same.some((site) => site.status === status)) ?? 'not-reached',
    findings: [...new Set(same.flatMap(({ findings }) => findings))].sort(),
  }))
  return sites.sort(inSourceOrder)
}

function distinct<Item>(items: readonly Item[]): Item[] | undefined {
  return items.length > 0 ? [...new Set(items)] : undefined
}

/** Merges the verdicts of a sweep's shards into one. */
export function mergeVerdicts(parts: readonly Verdict[]): Verdict {
  const swept = parts.filter((part) => part.sweep)
  const sweep = swept.length > 0 ? mergeCounts(swept.flatMap((part) => part.sweep ?? [])) : undefined
  const hasTested = sweep !== undefined && sweep.runs > sweep.unfired
  // A shard that tested nothing does not decide the status, as long as another shard tested something.
  const decisive = hasTested ? parts.filter(({ incomplete }) => !incomplete || incomplete === 'interrupted') : parts
  const [worst] = decisive.toSorted((a, b) => STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status))
  if (!sweep || !worst || parts.length === 1) return worst ?? (parts[0] as Verdict)
  const unsupported = parts.some(({ incomplete }) => incomplete === 'unsupported')
  return withStatus({
    ...swept[0],
    ...worst,
    reason: decisive.find(({ status, reason }) => status === worst.status && reason)?.reason,
    incomplete: decisive.find(({ incomplete }) => incomplete)?.incomplete ?? (unsupported ? 'unsupported' : undefined),
    baselineNotes: distinct(parts.flatMap(({ baselineNotes = [] }) => baselineNotes)),
    mismatches: [],
    findings: mergeFindings(parts.flatMap(({ findings = [] }) => findings)),
    expectedKinds: distinct(parts.flatMap(({ expectedKinds = [] }) => expectedKinds)),
    unchecked: distinct(parts.flatMap(({ unchecked = [] }) => unchecked).sort()),
    notes: distinct([
      ...parts.flatMap(({ notes = [] }) => notes),
      ...(unsupported ? ['unsupported: every fault of a shard, and those are not counted'] : []),
    ]),
    sweep,
    ...(worst.coverage && { coverage: { sites: mergeSites(parts.flatMap(({ coverage }) => coverage?.sites ?? [])) } }),
  })
}
