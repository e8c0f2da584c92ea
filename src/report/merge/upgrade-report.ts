// Reports of 1d6fc30 and earlier have some facts only as sentences. This is the one place that reads those.
import type { ScenarioReport } from '../../judge/verdict.ts'

const SENTENCES: [ScenarioReport['incomplete'], RegExp][] = [
  ['interrupted', /^interrupted/],
  ['empty-shard', /^shard \d+\/\d+ has no runs/],
  ['unfired', /^no planned fault fired/],
  ['unsupported', /can make none of the planned faults|^unsupported: every fault of a shard/],
]

/** A stored scenario with the keys that today's report would have. */
export function upgraded(scenario: ScenarioReport): ScenarioReport {
  const { reason = '', notes = [], findings } = scenario
  const [incomplete] = SENTENCES.find(([, sentence]) => [reason, ...notes].some((text) => sentence.test(text))) ?? []
  const baselineNotes = notes.filter((note) => note.startsWith('the baseline '))
  return {
    incomplete,
    baselineNotes: baselineNotes.length > 0 ? baselineNotes : undefined,
    ...scenario,
    // Before there were warnings, every finding was an error.
    findings: findings?.map((finding) => ({ ...finding, severity: finding.severity ?? 'error' })),
  }
}
