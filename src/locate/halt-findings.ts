import type { TraceRecord } from '../faults/trace.ts'
import { causesOf, type HaltCause, type WrongTree } from '../halts/causes.ts'
import type { Halt } from '../halts/halt-trees.ts'
import type { History } from '../halts/history.ts'
import { lowestFirst } from '../judge/criteria.ts'
import type { Finding, HaltDetails } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import { worstFirst } from '../judge/ranking.ts'
import { groupBy } from '../run/group-by.ts'
import { rankOfFile, withOtherPaths } from './harmed-files.ts'
import { type CallLocation, idOf } from './locate-findings.ts'
import { keyOfLoop } from './path-shapes.ts'

/** Holds a finding, with the crash state and the halt that illustrate it. */
export interface HaltFinding extends WrongTree {
  finding: Finding
  /** The finding's story shows these calls. */
  calls: TraceRecord[]
}

export type LocateCall = (call: TraceRecord) => Promise<CallLocation>

type Found = WrongTree & { finding: Finding }

const MOST_LISTED = 4

const describePaths = ({ path, dest }: TraceRecord): string => `${path}${dest === undefined ? '' : ` → ${dest}`}`
const describeCall = (call: TraceRecord): string =>
  call.context?.isMapped
    ? `a write through the mapping of ${call.path} (after call ${call.seq})`
    : `${call.op} ${describePaths(call)} (call ${call.seq})`
const callOf = (cause: HaltCause): TraceRecord => (cause.kind === 'in-place' ? cause.call : cause.after)

async function fixFor(cause: HaltCause, locate: LocateCall): Promise<string> {
  const where = async (call: TraceRecord): Promise<string> => {
    if (call.context?.isMapped) return `the write through the mapping of ${call.path}`
    const { location = '' } = await locate(call)
    // Without a source line, the file's name is more useful than an offset in a binary.
    return /:\d+$/.test(location) ? `the ${call.op} at ${location}` : `the ${call.op} of ${describePaths(call)}`
  }
  if (cause.kind === 'in-place' && cause.isAppend)
    return `${await where(cause.call)} starts an append, which can be left incomplete; end each record with a marker or a checksum, and make the reader drop an incomplete last record`
  if (cause.kind === 'in-place' && cause.isDiscard)
    return `${await where(cause.call)} discards what the next recovery needs; finish the repair and sync it first`
  if (cause.kind === 'in-place')
    return `${await where(cause.call)} changes the file in place, which can be left half done; write a temporary file, sync it and rename it into place`
  const directory = cause.path === '.' ? 'the working directory' : `the directory ${cause.path}`
  const what = cause.of === 'file' ? cause.path : directory
  if (typeof cause.before !== 'string') return `sync ${what} before ${await where(cause.before)}`
  return `sync ${what} after ${await where(cause.after)}`
}

function outlineOf(halt: Halt): Pick<HaltDetails, 'kind' | 'at' | 'lost'> {
  const { kind, after, during, written, isAtEnd } = halt
  const progress = written === undefined ? '' : `, after ${written} of its ${during?.moved} bytes`
  const moment = during ? `during ${describeCall(during)}${progress}` : after && `after ${describeCall(after)}`
  return {
    kind,
    at: isAtEnd ? `after the last change${moment ? `, ${moment}` : ''}` : (moment ?? 'at the start'),
    lost: halt
      .losses()
      .slice(0, MOST_LISTED)
      .map(({ message }) => message),
  }
}

function detailsOf({ halt }: WrongTree, cause: HaltCause | undefined, history: History): HaltDetails {
  const losses = halt.losses()
  const lostCalls = new Set(
    losses.flatMap(({ what, missingSync }) => (what === 'names' ? (missingSync?.after ?? []) : [])),
  )
  // This call relied on the lost change, and may have reached the disk without it.
  const reliant = cause?.kind === 'missing-sync' && typeof cause.before !== 'string' ? [cause.before] : []
  const done = history.changes.flatMap(({ call }) =>
    call && reliant.includes(call) && !lostCalls.has(call) ? call : [],
  )
  return {
    ...outlineOf(halt),
    kept: [...new Set(done)].map((call) => `the ${call.op} of ${describePaths(call)}`),
    seenOn: [...(cause?.seenOn ?? [])],
    ...(halt.earlier && { earlier: outlineOf(halt.earlier) }),
  }
}

async function located(
  found: Found,
  cause: HaltCause | undefined,
  history: History,
  locate: LocateCall,
): Promise<HaltFinding> {
  const {
    identity = '',
    formerIdentity,
    ...location
  } = cause ? await locate(callOf(cause).context?.mappedBy ?? callOf(cause)) : {}
  const finding: Finding = {
    ...found.finding,
    ...location,
    id: idOf(found.finding, `halt ${cause?.kind} ${identity}`),
    ...(formerIdentity && { formerId: idOf(found.finding, `halt ${cause?.kind} ${formerIdentity}`) }),
    halt: { ...detailsOf(found, cause, history), ...(cause && { fix: await fixFor(cause, locate) }) },
  }
  const calls = [cause && callOf(cause), found.halt.during ?? found.halt.after].filter((call) => call !== undefined)
  return { ...found, finding, calls }
}

/**
 * One line of a package can write for several callers, so the key includes the caller if the record has the stack.
 * Locating such a call needs no extra run.
 */
async function keyOf(cause: HaltCause | undefined, locate: LocateCall): Promise<string> {
  const hasCaller = cause?.kind === 'in-place' && cause.call.context?.stack
  return hasCaller ? `${cause.key} ${(await locate(cause.call)).identity}` : (cause?.key ?? '')
}

/** Returns one finding for each kind and cause, worst first. `findings` must be in the order of their crash states. */
export async function haltFindings(
  findings: readonly FindingWithBasis[],
  history: History,
  locate: LocateCall,
): Promise<HaltFinding[]> {
  const all = findings.flatMap(
    ({
      basis: {
        tree,
        fact: { halt },
      },
      ...finding
    }): Found[] => (tree && halt ? [{ finding, tree, halt, path: finding.path }] : []),
  )
  const calls = history.changes.flatMap(({ call }) => call ?? [])
  const ranks = new Map([...new Set(all.map(({ path }) => path))].map((path) => [path, rankOfFile(path, calls)]))
  const byFileRank = lowestFirst<WrongTree>(({ path }) => ranks.get(path) ?? 0)
  const byId = new Map<string | undefined, HaltFinding & { key: string; founds: Found[] }>()
  for (const ofKind of groupBy(all, ({ finding }) => finding.kind).values()) {
    const causes = causesOf(ofKind)
    const keys = await Promise.all(causes.map((cause) => keyOf(cause, locate)))
    const withCauses = ofKind.map((found, index) => ({ found, cause: causes[index], key: keys[index] as string }))
    for (const [key, group] of groupBy(withCauses, ({ key }) => key)) {
      // The crash state that lost the least is the easiest to explain.
      const simplest = group
        .toSorted((a, b) => byFileRank(a.found, b.found))
        .slice(0, 50)
        .toSorted((a, b) => byFileRank(a.found, b.found) || a.found.halt.losses().length - b.found.halt.losses().length)
      const { found, cause } = simplest[0] as (typeof group)[number]
      const example = await located(found, cause, history, locate)
      const earlier = byId.get(example.finding.id)
      const best = earlier && byFileRank(earlier, example) <= 0 ? earlier : example
      const founds = [...(earlier?.founds ?? []), ...group.map((each) => each.found)]
      byId.set(example.finding.id, { ...best, key: earlier?.key ?? key, founds })
    }
  }
  const ranked = [...byId.values()].sort((a, b) => worstFirst(a.finding, b.finding) || byFileRank(a, b))
  // A native program's calls have no line in the record, so each file has its own key. Calls from one loop are grouped
  // by their stack instead.
  const loops = new Map<string, string>()
  for (const { key, finding } of ranked) {
    const loop = finding.process && keyOfLoop(finding.stack, finding.path)
    if (loop && !loops.has(key)) loops.set(key, loop)
  }
  return [...groupBy(ranked, ({ key }) => loops.get(key) ?? key).values()].flatMap((cause) =>
    cause.map(({ key, founds, ...each }) => ({
      ...each,
      finding: {
        ...withOtherPaths(
          each.finding,
          founds.map(({ finding }) => finding),
        ),
        cause: cause[0]?.finding.id,
        count: new Set(founds.map(({ tree }) => tree)).size,
      },
    })),
  )
}
