import { lowestFirst } from '../judge/criteria.ts'
import type { Verdict } from '../judge/verdict.ts'
import { allCauses, type Cause, failingFinding, isExpected, LEVELS, type Level } from './causes.ts'
import type { Report } from './report.ts'
import { parseLocation, type SourceLocation } from './source-lines.ts'
import { headline, storyLines, unexplained } from './story.ts'
import { messageLines } from './text.ts'

/** An item is shown at a line of code. It is a cause, or a scenario that did not pass for another reason. */
export interface Item {
  level: Level
  /** The label is the kind of finding, or the scenario's status. */
  label: string
  /** The summary is a single line. */
  summary: string
  story: string[]
  /** An item points at its finding's location, or else at the scenario in its file. */
  place: SourceLocation | undefined
  verdict: Verdict
  cause?: Cause
}

function ofCause(cause: Cause): Item {
  const { level, verdict, findings } = cause
  const [{ kind, location }] = findings
  return {
    level,
    label: kind,
    summary: messageLines(findings[0])[0] as string,
    story: storyLines({ ...verdict, reason: undefined, mismatches: [], findings, trace: undefined, sweep: undefined }),
    place: parseLocation(location) ?? parseLocation(verdict.position),
    verdict,
    cause,
  }
}

function ofScenario(verdict: Verdict): Item[] {
  const isExplained = failingFinding(verdict) && unexplained(verdict).length === 0 && !verdict.reason
  if (verdict.status === 'passed' || isExplained) return []
  const own = { ...verdict, findings: [], trace: undefined }
  const level = verdict.status === 'skipped' ? 'other' : 'error'
  return [
    {
      level,
      label: verdict.status,
      summary: headline(own),
      story: storyLines(own),
      place: parseLocation(verdict.position),
      verdict,
    },
  ]
}

/** Returns the items, worst first. */
export function itemsOf({ verdicts }: Report): Item[] {
  const causes = allCauses(verdicts).filter((cause) => !isExpected(cause))
  return [...causes.map(ofCause), ...verdicts.flatMap(ofScenario)].sort(
    lowestFirst(({ level }) => LEVELS.indexOf(level)),
  )
}
