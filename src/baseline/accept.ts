import type { Finding } from '../judge/finding.ts'
import { isAgainstWorkload } from '../judge/ranking.ts'
import { type SweepCell, type Verdict, withStatus } from '../judge/verdict.ts'
import type { Report } from '../report/report.ts'
import { type BaselineEntry, canBeAccepted, entryKey, scenarioOf } from './entry.ts'
import { withCurrentIds } from './former-ids.ts'
import { staleEntries } from './stale.ts'

const unlessEmpty = (notes: string[]): string[] | undefined => (notes.length > 0 ? notes : undefined)

/** A cell knows only the kinds of its findings, so it is accepted once all findings of those kinds are accepted. */
function acceptedCell(cell: SweepCell, findings: readonly Finding[]): SweepCell {
  const kinds = [...(cell.kinds ?? []), ...(cell.deeperKinds ?? [])]
  const own = findings.filter((finding) => kinds.includes(finding.kind) && isAgainstWorkload(finding))
  return own.length > 0 && own.every(({ accepted }) => accepted) ? { ...cell, status: 'accepted' } : cell
}

function staleNote({ kind = 'finding', in: where, id, scenario }: BaselineEntry, verdict: Verdict): string {
  const other = scenario === scenarioOf(verdict).scenario ? '' : ` of "${scenario}"`
  return `the baseline has a ${kind}${where ? ` in ${where}` : ''}${other} (${id}) that no longer occurs`
}

function accepting(
  verdict: Verdict,
  entries: ReadonlyMap<string, BaselineEntry>,
  stale: readonly BaselineEntry[],
): Verdict {
  // A stored report may still have the notes from another baseline.
  const otherNotes = (verdict.notes ?? []).filter((note) => !verdict.baselineNotes?.includes(note))
  const notes: string[] = []
  const scenario = scenarioOf(verdict)
  const findings = verdict.findings?.map(({ accepted, ...finding }) => {
    const entry = canBeAccepted(finding) && entries.get(entryKey({ ...scenario, id: finding.id }))
    if (!entry || verdict.expectedKinds?.includes(finding.kind)) return finding
    if (entry.severity !== 'warning' || finding.severity === 'warning') return { ...finding, accepted: true as const }
    notes.push(`the baseline has the ${finding.kind} ${finding.id} only as a warning, and it is now an error`)
    return finding
  })
  notes.push(...stale.map((entry) => staleNote(entry, verdict)))
  const map = verdict.map?.map((row) => ({
    ...row,
    cells: row.cells.map((cell) => acceptedCell(cell, findings ?? [])),
  }))
  return withStatus({
    ...verdict,
    findings,
    map,
    notes: unlessEmpty([...otherNotes, ...notes]),
    baselineNotes: unlessEmpty(notes),
  })
}

/**
 * Returns the report with the baseline applied.
 * Findings that have an entry no longer fail, and each stale entry gets a note.
 */
export function withBaseline(report: Report, file: string, stored: readonly BaselineEntry[]): Report {
  const entries = withCurrentIds(stored, report)
  const byKey = new Map(entries.map((entry) => [entryKey(entry), entry]))
  const stale = staleEntries(entries, report)
  const staleAt = (verdict: Verdict): BaselineEntry[] =>
    [...stale.keys()].filter((entry) => stale.get(entry) === verdict)
  return {
    ...report,
    verdicts: report.verdicts.map((verdict) => accepting(verdict, byKey, staleAt(verdict))),
    baseline: { file, stale: stale.size },
  }
}
