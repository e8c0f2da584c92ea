// On many machines $TMPDIR is a separate file system, where moving a file out of it means copying the file.
// A workload that makes such a move is swept a second time, with that layout.
import type { TraceRecord } from '../faults/trace.ts'
import { crossesTmp, isTemporary } from '../fs/layout.ts'
import type { Finding } from '../judge/finding.ts'
import { worstFirst } from '../judge/ranking.ts'
import { type SweepRow, type Verdict, withStatus } from '../judge/verdict.ts'
import { groupBy } from '../run/group-by.ts'
import type { Scenario } from '../scenario/scenario.ts'
import type { Session } from './session.ts'

const LAYOUT = '$TMPDIR on another file system'

/** Returns true if the first sweep did not report this finding, or reported as a warning what is now an error. */
export function isUnreported({ firstSweepFindings = [] }: Scenario, { id, severity }: Finding): boolean {
  return !firstSweepFindings.some(
    (reported) => reported.id === id && (reported.severity === 'error' || severity === 'warning'),
  )
}

/**
 * Returns the calls that may get faults.
 * The second sweep skips the calls up to the first move, because the first sweep covered them.
 */
export function callsToFail({ firstSweepFindings }: Scenario, trace: readonly TraceRecord[]): readonly TraceRecord[] {
  return firstSweepFindings
    ? trace.slice(trace.findIndex(({ error, fault }) => error === 'EXDEV' && !fault) + 1)
    : trace
}

const withNote = (verdict: Verdict, note: string): Verdict => ({ ...verdict, notes: [...(verdict.notes ?? []), note] })

function joined(first: Verdict, second: Verdict): Verdict {
  const sum = (key: 'calls' | 'runs' | 'sampledOut' | 'unsupported' | 'unfired'): number =>
    (first.sweep?.[key] ?? 0) + (second.sweep?.[key] ?? 0)
  const both = <Item>(a: readonly Item[] = [], b: readonly Item[] = []): Item[] => [...new Set([...a, ...b])]
  const added = (second.findings ?? []).map((finding) => ({
    ...finding,
    message: `with ${LAYOUT}, ${finding.message}`,
  }))
  const kept = (first.findings ?? []).filter(({ id }) => !added.some((other) => other.id === id))
  const keyOf = ({ op, path, nth }: SweepRow): string => `${op} ${path} ${nth}`
  const mapped = new Set(first.map?.map(keyOf))
  // A sweep that could test nothing has no status to keep.
  const tested = first.status === 'passed' || first.status === 'failed' ? first : second
  return withStatus({
    ...tested,
    ...(second.incomplete === 'interrupted' && { incomplete: second.incomplete, reason: second.reason }),
    findings: [...groupBy([...kept, ...added].sort(worstFirst), ({ cause, id = '' }) => cause ?? id).values()].flat(),
    expectedKinds: both(first.expectedKinds, second.expectedKinds),
    unchecked: both(first.unchecked, second.unchecked).sort(),
    notes: both(first.notes, second.notes),
    map:
      first.map &&
      both(
        first.map,
        second.map?.filter((row) => !mapped.has(keyOf(row))),
      ),
    sweep: {
      ...second.sweep,
      calls: sum('calls'),
      runs: sum('runs'),
      sampledOut: sum('sampledOut'),
      unsupported: sum('unsupported'),
      unfired: sum('unfired'),
    },
  })
}

/**
 * Sweeps again with a separate $TMPDIR, and merges the two verdicts.
 * It does so only if the workload moves a file out of $TMPDIR and the scenario does not set `separateTmp`.
 */
export async function withSeparateTmp(
  { scenario, reference, can, options }: Session,
  first: Verdict,
  sweepAgain: (scenario: Scenario) => Promise<Verdict>,
): Promise<Verdict> {
  const { document } = scenario
  const movesOut = ({ op, path, dest, error }: TraceRecord): boolean =>
    op === 'rename' && !error && isTemporary(path, reference.start) && crossesTmp(path, dest)
  const hasSwept = scenario.sweep && reference.faultFree.run.outcome === 'success'
  const isOpen = hasSwept && document.sandbox?.separateTmp === undefined && !options.signal?.aborted
  if (!isOpen || !reference.faultFree.run.trace.some(movesOut)) return first
  if (!can.modelsDisks) return withNote(first, `not tried: ${LAYOUT}, which this backend cannot simulate`)
  const sandbox = { ...document.sandbox, separateTmp: true }
  const second = await sweepAgain({
    ...scenario,
    document: { ...document, sandbox },
    firstSweepFindings: first.findings ?? [],
  })
  if (second.isMachineFailure) return second
  if (second.incomplete === 'interrupted') return joined(first, second)
  if (!second.sweep && first.status !== 'invalid')
    return withNote(first, `not tried: ${LAYOUT}, where ${second.reason}`)
  const hasNothingToAdd = second.status === 'invalid' || (first.status === 'invalid' && second.status !== 'failed')
  if (hasNothingToAdd) return first
  return withNote(joined(first, second), `also swept with ${LAYOUT}, because the workload moves a file out of it`)
}
