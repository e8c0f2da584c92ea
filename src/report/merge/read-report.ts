import { toDotPath } from 'zod/v4/core'
import type { FindingKind } from '../../judge/finding.ts'
import { canFail } from '../../judge/ranking.ts'
import { type ScenarioReport, toReport, type Verdict } from '../../judge/verdict.ts'
import { isYamlName } from '../../scenario/load.ts'
import { Problem } from '../../scenario/problem.ts'
import { REPORT_VERSION } from '../json.ts'
import type { Report } from '../report.ts'
import { storedReport } from './stored-schema.ts'
import { upgraded } from './upgrade-report.ts'

/**
 * Infers the expected kinds, which a report does not store. If there is no mismatch for `findings`, every finding that
 * could have failed the scenario must have been expected.
 */
function expectedKindsOf({ status, reason, mismatches, findings = [], strict }: ScenarioReport): FindingKind[] {
  const stated = mismatches?.find(({ key }) => key === 'findings')
  const hasOtherCause = reason !== undefined || Boolean(mismatches?.length)
  if (stated || !mismatches || (status === 'failed' && !hasOtherCause)) return (stated?.expected ?? []) as FindingKind[]
  return [...new Set(findings.filter((finding) => canFail(finding, { strict })).map(({ kind }) => kind))]
}

/** Rebuilds the replay command. A command or a script gets none, because a report does not store its arguments. */
function replayOf({ name, file, sweep, options = [], strict, coverage }: ScenarioReport): string[] | undefined {
  if (coverage || file === undefined || (name !== file && !isYamlName(file) && !file.endsWith('.json')))
    return undefined
  const picked = name === file ? [] : ['--grep', name]
  const flags = [...options.filter((option) => !option.startsWith('--grep=')), ...(strict ? ['--strict'] : [])]
  return [...(sweep ? ['sweep', '--save', 'findings'] : ['run']), file, ...picked, ...flags]
}

function toStoredVerdict(scenario: ScenarioReport): Verdict {
  const position = /^(.+?:\d+:\d+): /.exec(scenario.reason ?? '')?.[1]
  return { ...scenario, expectedKinds: expectedKindsOf(scenario), replay: replayOf(scenario), position }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    throw new Problem(
      `it is not JSON, or is cut short (${(error as Error).message}); write it with --reporter json=FILE`,
    )
  }
}

/** Reads what the `json` reporter of this or an earlier release wrote. Throws a `Problem` for any other text. */
export function readReport(text: string): Report {
  const document: { version?: unknown; scenarios?: unknown } = Object(parseJson(text))
  if (typeof document.version !== 'number' || !document.scenarios)
    throw new Problem('it is not an iofault report; write one with --reporter json=FILE')
  if (document.version > REPORT_VERSION) throw new Problem('a newer version of iofault wrote it; upgrade iofault')
  const { data, error } = storedReport.safeParse(document, { jitless: true })
  if (error)
    throw new Problem(`it is damaged at ${toDotPath(error.issues[0]?.path ?? [])}: ${error.issues[0]?.message}`)
  // The original document is used, because the schema's output would reorder the keys of each rule.
  const verdicts = (document.scenarios as Verdict[]).map(toReport).map(upgraded).map(toStoredVerdict)
  return {
    verdicts,
    shard: data.shard,
    wasInterrupted: verdicts.some(({ incomplete }) => incomplete === 'interrupted'),
  }
}
