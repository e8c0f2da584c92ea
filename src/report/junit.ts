import type { Verdict } from '../judge/verdict.ts'
import { groupBy } from '../run/group-by.ts'
import { failingFinding } from './causes.ts'
import { portableName } from './portable.ts'
import { countOf, type Report, type Reporter } from './report.ts'
import { headline, storyLines } from './story.ts'
import { escapeControls, escapeMarkup } from './text.ts'

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escapeMarkup(escapeControls(String(value)))}"`)
    .join('')
}

const seconds = (ms: number): string => (ms / 1000).toFixed(3)

function totals(report: Report): Record<string, string | number> {
  return {
    tests: report.verdicts.length,
    failures: countOf(report, 'failed'),
    errors: countOf(report, 'invalid'),
    skipped: countOf(report, 'skipped'),
    time: seconds(report.durationMs ?? 0),
  }
}

function outcomeElement(verdict: Verdict): string {
  const story = escapeMarkup(storyLines(verdict).join('\n'))
  const message = attributes({ message: headline(verdict) })
  if (verdict.status === 'passed') return story && `<system-out>${story}</system-out>`
  if (verdict.status === 'skipped') return `<skipped${message}/>`
  const [tag, type] =
    verdict.status === 'failed' ? ['failure', failingFinding(verdict)?.kind ?? 'expect'] : ['error', 'invalid']
  return `<${tag}${message}${attributes({ type })}>${story}</${tag}>`
}

/** The class name includes the backend, so that the reports from a CI matrix of backends can be merged. */
function classOf(verdict: Verdict): string {
  const { file = 'iofault' } = portableName(verdict)
  const dotted = file
    .replace(/\.\w+$/, '')
    .replace(/[/.]+/g, '.')
    .replace(/^\./, '')
  return verdict.backend ? `${dotted}.${verdict.backend}` : dotted
}

/**
 * Gives each case a unique name, because GitLab keeps only one of the cases that share a class and a name. A name never
 * depends on the findings.
 */
function caseNames({ verdicts, shard }: Report): Map<Verdict, string> {
  const taken = new Set<string>()
  const part = shard?.divides === 'runs' ? ` (shard ${shard.index}/${shard.count})` : ''
  return new Map(
    verdicts.map((verdict) => {
      const halt = verdict.sweep?.halt ? ` (${verdict.sweep.halt})` : ''
      const named = (number: number): string =>
        `${escapeControls(portableName(verdict).name)}${number > 1 ? ` #${number}` : ''}${halt}${part}`
      let number = (verdict.namesakes ?? 0) + 1
      while (taken.has(`${classOf(verdict)} ${named(number)}`)) number++
      taken.add(`${classOf(verdict)} ${named(number)}`)
      return [verdict, named(number)]
    }),
  )
}

export const junit: Reporter = (report) => {
  const names = caseNames(report)
  const byFile = groupBy(report.verdicts, (verdict) => portableName(verdict).file ?? '')
  const suites = [...byFile].flatMap(([file, verdicts]) => {
    const durationMs = verdicts.reduce((sum, verdict) => sum + (verdict.durationMs ?? 0), 0)
    const cases = verdicts.map((verdict) => {
      const facts = {
        classname: classOf(verdict),
        name: names.get(verdict) as string,
        ...(file && { file }),
        time: seconds(verdict.durationMs ?? 0),
      }
      return `    <testcase${attributes(facts)}>${outcomeElement(verdict)}</testcase>`
    })
    return [
      `  <testsuite${attributes({ name: file || 'iofault', ...totals({ verdicts, durationMs }) })}>`,
      ...cases,
      '  </testsuite>',
    ]
  })
  const root = `<testsuites${attributes({ name: 'iofault', ...totals(report) })}>`
  return `${['<?xml version="1.0" encoding="UTF-8"?>', root, ...suites, '</testsuites>'].join('\n')}\n`
}
