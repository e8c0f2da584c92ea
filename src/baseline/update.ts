import { isAgainstWorkload } from '../judge/ranking.ts'
import { hasAbsolutePath } from '../os/machine-paths.ts'
import type { Report } from '../report/report.ts'
import { type BaselineEntry, canBeAccepted, entryFor, entryKey } from './entry.ts'
import { withCurrentIds } from './former-ids.ts'
import { staleEntries } from './stale.ts'

/**
 * An entry that still occurs keeps its text, which may contain a random name, so that a diff shows only real changes.
 */
function refreshed(old: BaselineEntry, found: BaselineEntry): BaselineEntry {
  if (old.severity === 'warning' && found.severity === 'error') return { ...found, note: old.note }
  // The run with fewer options is preferred, since it is the more likely to be repeated.
  const isPlainer =
    (found.foundBy ?? '').length < (old.foundBy ?? '').length &&
    found.foundBy?.split(' ')[0] === old.foundBy?.split(' ')[0]
  // Older baselines may contain absolute paths of the machine that wrote them.
  const losesPath = hasAbsolutePath(old.message) && !hasAbsolutePath(found.message)
  return {
    ...found,
    ...old,
    in: found.in ?? old.in,
    ...(losesPath && { message: found.message }),
    ...(isPlainer && { foundBy: found.foundBy }),
  }
}

/** Returns the entries with this report's findings added, and the stale entries removed. */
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
