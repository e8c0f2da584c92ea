import type { Verdict } from '../../judge/verdict.ts'
import { groupBy } from '../../run/group-by.ts'
import type { Shard } from '../../sweep/options.ts'
import { portableName } from '../portable.ts'
import type { Report } from '../report.ts'
import { mergeVerdicts } from './merge-verdicts.ts'

const MOST_LISTED = 10

/** A part is one scenario's verdict in one report. */
interface Part {
  verdict: Verdict
  shard: Report['shard']
  /** The scenario would have this index in an unsharded run. */
  position: number
  /** A scenario has the same key in every report, on any backend. */
  key: string
}

function partsOf({ verdicts, shard }: Report): Part[] {
  const seen = new Map<string, number>()
  return verdicts.map((verdict, index) => {
    const named = JSON.stringify([portableName(verdict), verdict.options ?? []])
    seen.set(named, (seen.get(named) ?? 0) + 1)
    const isDivided = shard?.divides === 'scenarios'
    const position = isDivided ? index * shard.count + shard.index - 1 : index
    return { verdict, shard, position, key: isDivided ? `${named} at ${position}` : `${named} ${seen.get(named)}` }
  })
}

/** Returns a message that names the missing shards, or undefined if none is missing. */
function describeMissing(shards: readonly Shard[]): string | undefined {
  const missing = [...groupBy(shards, ({ count }) => String(count))].flatMap(([count, given]) => {
    const indexes = new Set(given.map(({ index }) => index))
    return Array.from({ length: Number(count) }, (_, at) => at + 1).flatMap((index) =>
      indexes.has(index) ? [] : `${index}/${count}`,
    )
  })
  if (missing.length === 0) return undefined
  const listed = missing.slice(0, MOST_LISTED).join(', ') + (missing.length > MOST_LISTED ? ' and more' : '')
  return `there is no report of shard ${listed}, so some of the work was not tested`
}

/** Merges a sweep's shards into one verdict for each backend. Other verdicts are merged only if they are identical. */
function verdictsOf(parts: readonly Part[]): Verdict[] {
  const gap = describeMissing(parts.flatMap(({ shard }) => (shard?.divides === 'runs' ? shard : [])))
  const groupKeyOf = ({ verdict, shard }: Part): string => {
    const isSweep = verdict.sweep || shard?.divides === 'runs'
    return isSweep ? String(verdict.backend) : JSON.stringify(verdict)
  }
  return [...groupBy(parts, groupKeyOf).values()].map((same) => {
    const merged = mergeVerdicts(same.map(({ verdict }) => verdict))
    return gap && merged.status !== 'invalid' ? { ...merged, status: 'invalid', reason: gap } : merged
  })
}

/** Returns the report that an unsharded run would have produced. A missing shard makes it invalid. */
export function mergeReports(reports: readonly Report[]): Report {
  const inOrder = reports.toSorted((a, b) => (a.shard?.index ?? 0) - (b.shard?.index ?? 0)).flatMap(partsOf)
  const isDivided = ({ shard }: Pick<Report, 'shard'>): boolean => shard?.divides === 'scenarios'
  const parts = [
    ...inOrder.filter(isDivided).sort((a, b) => a.position - b.position),
    ...inOrder.filter((part) => !isDivided(part)),
  ]
  const verdicts = [...groupBy(parts, ({ key }) => key).values()].flatMap(verdictsOf)
  const reason = describeMissing(reports.filter(isDivided).flatMap(({ shard }) => shard ?? []))
  return {
    verdicts: reason ? [...verdicts, { name: 'missing shards', status: 'invalid', reason }] : verdicts,
    wasInterrupted: reports.some(({ wasInterrupted }) => wasInterrupted),
  }
}
