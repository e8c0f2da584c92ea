// An id is derived from the line that a finding points at, and releases differ in which stack frame they choose.
import path from 'node:path'
import type { Finding } from '../judge/finding.ts'
import { idOf } from '../locate/locate-findings.ts'
import { Locator } from '../locate/locator.ts'
import { frameAt, positionOf } from '../locate/source-file.ts'
import { IN_PACKAGE } from '../locate/wrappers.ts'
import type { Report } from '../report/report.ts'
import { type BaselineEntry, entryKey, scenarioOf } from './entry.ts'

/**
 * Returns the ids that the finding may have in an older baseline.
 * There it may point at no line, at a frame that only awaits the call, or at a package's wrapper.
 */
function formerIdsOf(finding: Finding, locator: Locator): string[] {
  const { stack = [], location = '', formerId = [] } = finding
  const shown = stack.indexOf(location)
  const ofFrames = stack.map(frameAt).flatMap((frame, depth) => {
    const { line } = positionOf(frame)
    // In older baselines, a line of a large file is identified by its number instead of its text.
    const byNumber = `${path.basename(frame.file)}:${line}`
    const byText = depth > shown || IN_PACKAGE.test(frame.file) ? [locator.fingerprint({ frame, line })] : []
    return [byNumber, ...byText].map((identity) => idOf(finding, identity))
  })
  return ofFrames.concat(formerId)
}

/**
 * Reassigns each entry whose id matches no finding.
 * The entry is copied to every finding that used to have that id and has no entry of its own.
 */
export function withMovedIds(entries: readonly BaselineEntry[], { verdicts }: Report): readonly BaselineEntry[] {
  const found = verdicts.flatMap((verdict) =>
    (verdict.findings ?? []).flatMap((finding) =>
      finding.id ? { ...scenarioOf(verdict), id: finding.id, finding } : [],
    ),
  )
  const [listed, current] = [new Set(entries.map(entryKey)), new Set(found.map(entryKey))]
  if ([...listed].every((key) => current.has(key))) return entries
  const locator = new Locator()
  const unlisted = found
    .filter((each) => !listed.has(entryKey(each)))
    .map((each) => ({ ...each, keys: formerIdsOf(each.finding, locator).map((id) => entryKey({ ...each, id })) }))
  return entries.flatMap((entry) => {
    const heirs = current.has(entryKey(entry)) ? [] : unlisted.filter(({ keys }) => keys.includes(entryKey(entry)))
    return heirs.length > 0 ? heirs.map(({ id }) => ({ ...entry, id })) : entry
  })
}
