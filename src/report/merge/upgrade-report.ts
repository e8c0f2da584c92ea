// Older reports state some facts only as sentences. This is the only file that parses those sentences.
import type { ScenarioReport } from '../../judge/verdict.ts'

const SENTENCES: [ScenarioReport['incomplete'], RegExp][] = [
  ['interrupted', /^interrupted/],
  ['empty-shard', /^shard \d+\/\d+ has no runs/],
  ['unfired', /^no planned fault fired/],
  ['unsupported', /can make none of the planned faults|^unsupported: every fault of a shard/],
]

/** Adds the keys of a current report to a stored scenario that lacks them. */
export function upgraded(scenario: ScenarioReport): ScenarioReport {
  const { reason = '', notes = [], findings } = scenario
  const [incomplete] = SENTENCES.find(([, sentence]) => [reason, ...notes].some((text) => sentence.test(text))) ?? []
  const baselineNotes = notes.filter((note) => note.startsWith('the baseline '))
  return {
    incomplete,
    baselineNotes: baselineNotes.length > 0 ? baselineNotes : undefined,
    ...scenario,
    // A finding without a severity comes from a release in which every finding was an error.
    findings: findings?.map((finding) => ({ ...finding, severity: finding.severity ?? 'error' })),
  }
}
