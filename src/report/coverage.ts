import type { SweepCounts, Verdict } from '../judge/verdict.ts'
import { escapeControls, plural, withCommas } from './text.ts'

export function describeCounts({ calls, runs, sampledOut, unsupported, unfired, halt }: SweepCounts): string {
  const gaps = Object.entries({
    [halt ? 'crash states skipped by sampling' : 'calls skipped by sampling']: sampledOut,
    'faults unsupported': unsupported,
    'faults did not fire': unfired,
  })
  const shown = gaps.filter(([, count]) => count > 0).map(([what, count]) => `, ${withCommas(count)} ${what}`)
  return `${plural(calls, 'call')}, ${plural(runs, halt ? 'crash state' : 'run')}${shown.join('')}`
}

function tried({ runs, unfired, halt }: SweepCounts, { map = [] }: Verdict): string {
  if (halt) return `${plural(runs, 'crash state')} that a ${halt === 'kill' ? 'kill' : 'kill or power loss'} can leave`
  const rows = map.filter(({ cells }) => cells.some(({ status }) => status !== 'unsupported' && status !== 'unfired'))
  const ops = [...new Set(rows.map(({ op }) => op))].join(', ')
  return plural(runs - unfired, 'fault') + (ops && ` on ${plural(rows.length, 'call')} (${ops})`)
}

/** Says what a sweep tried and what it did not, so that a reader does not overrate a pass. */
export function coverageLines(verdict: Verdict): string[] {
  const { sweep, limitedTo, options = [] } = verdict
  if (!sweep) return []
  const { sampledOut, unsupported, unfired, halt } = sweep
  // A stored report has no `limitedTo`, so its limits are read from its options.
  const given = (name: 'ops' | 'errors'): string =>
    (limitedTo?.[name] ?? options.flatMap((option) => option.split(`--${name}=`)[1] ?? [])).join(', ')
  const gaps = [
    given('ops') && `calls other than ${given('ops')}`,
    given('errors') && `errnos other than ${given('errors')}`,
    sampledOut > 0 &&
      `${halt ? 'the crash states' : plural(sampledOut, 'call')} that sampling skipped; --all tests more`,
    unsupported > 0 && `${plural(unsupported, 'fault')} that this backend cannot inject`,
    unfired > 0 && `${plural(unfired, 'fault')} whose call was never made`,
  ]
  return [`tried: ${tried(sweep, verdict)}`, ...gaps.filter(Boolean).map((gap) => `not tried: ${gap}`)].map(
    escapeControls,
  )
}
