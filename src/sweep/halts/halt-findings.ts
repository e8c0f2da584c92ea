import type { TraceRecord } from '../../faults/trace.ts'
import { causesOf, type HaltCause } from '../../halts/causes.ts'
import type { History } from '../../halts/history.ts'
import type { Finding, HaltDetails } from '../../judge/finding.ts'
import { worstFirst } from '../../judge/severity.ts'
import { idOf } from '../../locate/locate-findings.ts'
import { groupBy } from '../../run/group-by.ts'
import type { CallPlaces } from './call-places.ts'
import type { Harm } from './judges.ts'

/** A finding, and the harm that tells of it. */
export interface HaltFinding {
  finding: Finding
  harm: Harm
  /** The calls that its story shows. */
  calls: TraceRecord[]
}

export const HALT_NAMES: Record<HaltDetails['kind'], string> = { kill: 'kill', 'power-loss': 'power loss' }
const MOST_LISTED = 4

const describePaths = ({ path, dest }: TraceRecord): string => `${path}${dest === undefined ? '' : ` → ${dest}`}`
const describeCall = (call: TraceRecord): string => `${call.op} ${describePaths(call)}`
const callOf = (cause: HaltCause): TraceRecord => (cause.kind === 'in-place' ? cause.call : cause.after)

async function fixFor(cause: HaltCause, places: CallPlaces): Promise<string> {
  const where = async (call: TraceRecord): Promise<string> => {
    const { location = '' } = await places.of(call)
    // An offset in a binary says less than the file's name does.
    return /:\d+$/.test(location) ? `the ${call.op} at ${location}` : `the ${call.op} of ${describePaths(call)}`
  }
  if (cause.kind === 'in-place')
    return `${await where(cause.call)} begins a change that takes several calls; write a temporary file, sync it and rename it into place`
  const what = cause.of === 'file' ? cause.path : `the directory ${cause.path}`
  if (typeof cause.before !== 'string') return `sync ${what} before ${await where(cause.before)}`
  return `sync ${what} after ${await where(cause.after)}`
}

function detailsOf({ halt }: Harm, cause: HaltCause | undefined, history: History): HaltDetails {
  const { kind, after, during, isAtEnd } = halt
  const moment = during
    ? `during ${describeCall(during)} (call ${during.seq})`
    : after && `after ${describeCall(after)} (call ${after.seq})`
  const losses = halt.losses()
  const lostCalls = new Set(
    losses.flatMap(({ what, missingSync }) => (what === 'names' ? (missingSync?.after ?? []) : [])),
  )
  // What counted on the lost change, and got there without it.
  const reliant = cause?.kind === 'missing-sync' && typeof cause.before !== 'string' ? [cause.before] : []
  const done = history.changes.flatMap(({ call }) =>
    call && reliant.includes(call) && !lostCalls.has(call) ? call : [],
  )
  return {
    kind,
    at: isAtEnd ? `once all changes were made${moment ? `, ${moment}` : ''}` : (moment ?? 'at the start'),
    lost: losses.slice(0, MOST_LISTED).map(({ message }) => message),
    kept: [...new Set(done)].map((call) => `the ${call.op} of ${describePaths(call)}`),
    seenOn: [...(cause?.seenOn ?? [])],
  }
}

interface Surroundings {
  history: History
  places: CallPlaces
}

async function findingOf(
  harm: Harm,
  cause: HaltCause | undefined,
  { history, places }: Surroundings,
): Promise<HaltFinding> {
  const { kind, message, path, doubt, halt } = harm
  const { identity = '', ...place } = cause ? await places.of(callOf(cause)) : {}
  const finding: Finding = {
    kind,
    severity: doubt ? 'warning' : 'error',
    origin: 'workload',
    message: `after a ${HALT_NAMES[halt.kind]} ${message}${doubt ? `; ${doubt}` : ''}`,
    ...(path !== undefined && { path }),
    ...place,
    id: idOf({ kind, origin: 'workload' }, `halt ${cause?.kind} ${identity}`),
    halt: { ...detailsOf(harm, cause, history), ...(cause && { fix: await fixFor(cause, places) }) },
  }
  const calls = [cause && callOf(cause), halt.during ?? halt.after].filter((call) => call !== undefined)
  return { finding, harm, calls }
}

/** One finding for each kind and cause, the worst first. `harms` are in the order of their trees. */
export async function haltFindings(harms: readonly Harm[], surroundings: Surroundings): Promise<HaltFinding[]> {
  const byId = new Map<string | undefined, HaltFinding & { key: string | undefined; trees: Set<unknown> }>()
  for (const ofKind of groupBy(harms, ({ kind }) => kind).values()) {
    const causes = causesOf(ofKind)
    const withCauses = ofKind.map((harm, index) => ({ harm, cause: causes[index] }))
    for (const [key, group] of groupBy(withCauses, ({ cause }) => cause?.key ?? '')) {
      // The tree that lost the least tells the plainest story.
      const simplest = group.slice(0, 50).toSorted((a, b) => a.harm.halt.losses().length - b.harm.halt.losses().length)
      const { harm, cause } = simplest[0] as (typeof group)[number]
      const found = await findingOf(harm, cause, surroundings)
      const first = byId.get(found.finding.id) ?? { ...found, key, trees: new Set() }
      for (const each of group) first.trees.add(each.harm.tree)
      byId.set(found.finding.id, first)
    }
  }
  const ranked = [...byId.values()].sort((a, b) => worstFirst(a.finding, b.finding))
  return [...groupBy(ranked, ({ key = '' }) => key).values()].flatMap((cause) =>
    cause.map(({ finding, harm, calls, trees }) => ({
      harm,
      calls,
      finding: { ...finding, cause: cause[0]?.finding.id, count: trees.size },
    })),
  )
}
