import { isAgainstWorkload } from '../judge/ranking.ts'
import { hasAbsolutePath } from '../os/machine-paths.ts'
import type { Report } from '../report/report.ts'
import { type BaselineEntry, canBeAccepted, entryFor, entryKey } from './entry.ts'
import { withCurrentIds } from './former-ids.ts'
import { staleEntries } from './stale.ts'

/** An entry that still shows keeps its text, which may hold a random name, so that a review sees only real changes. */
function refreshed(old: BaselineEntry, found: BaselineEntry): BaselineEntry {
  if (old.severity === 'warning' && found.severity === 'error') return { ...found, note: old.note }
  // The plainer run is the one that will be made again.
  const isPlainer =
    (found.foundBy ?? '').length < (old.foundBy ?? '').length &&
    found.foundBy?.split(' ')[0] === old.foundBy?.split(' ')[0]
  // Earlier releases wrote the paths of the machine.
  const losesPath = hasAbsolutePath(old.message) && !hasAbsolutePath(found.message)
  return {
    ...found,
    ...old,
    in: found.in ?? old.in,
    ...(losesPath && { message: found.message }),
    ...(isPlainer && { foundBy: found.foundBy }),
  }
}

/** The entries with this report's findings, and without those that it shows to be gone. */
export function updatedEntries(stored: readonly BaselineEntry[], report: Report): BaselineEntry[] {
  const entries = withCurrentIds(stored, report)
  const stale = staleEntries(entries, report)
  const byKey = new Map(entries.filter((entry) => !stale.has(entry)).map((entry) => [entryKey(entry), entry]))
  for (const verdict of report.verdicts) {
    for (const finding of verdict.findings ?? []) {
      if (!canBeAccepted(finding) || !isAgainstWorkload(finding) || verdict.expectedKinds?.includes(finding.kind))
        continue
      const found = entryFor(finding, verdict)
      const old = byKey.get(entryKey(found))
      byKey.set(entryKey(found), old ? refreshed(old, found) : found)
    }
  }
  return [...byKey.values()]
}
