import type { Verdict } from '../harness/verdict.ts'
import { failingFinding } from './failing.ts'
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

export const junit: Reporter = (report) => {
  // GitLab keeps only one of the cases that share a name.
  const taken = new Set<string>()
  function unique(name: string): string {
    let candidate = name
    for (let number = 2; taken.has(candidate); number++) candidate = `${name} #${number}`
    taken.add(candidate)
    return candidate
  }
  const files = [...new Set(report.verdicts.map(({ file }) => file))]
  const suites = files.flatMap((file) => {
    const verdicts = report.verdicts.filter((verdict) => verdict.file === file)
    const durationMs = verdicts.reduce((sum, verdict) => sum + (verdict.durationMs ?? 0), 0)
    const cases = verdicts.map((verdict) => {
      // The backend is in the class, so that the reports of a matrix of backends can be merged.
      const classname = [
        (file ?? 'iofault')
          .replace(/\.\w+$/, '')
          .replace(/[\\/.]+/g, '.')
          .replace(/^\./, ''),
        verdict.backend ?? [],
      ]
        .flat()
        .join('.')
      const facts = {
        classname,
        name: unique(escapeControls(verdict.name)),
        ...(file && { file }),
        time: seconds(verdict.durationMs ?? 0),
      }
      return `    <testcase${attributes(facts)}>${outcomeElement(verdict)}</testcase>`
    })
    return [
      `  <testsuite${attributes({ name: file ?? 'iofault', ...totals({ verdicts, durationMs }) })}>`,
      ...cases,
      '  </testsuite>',
    ]
  })
  const root = `<testsuites${attributes({ name: 'iofault', ...totals(report) })}>`
  return `${['<?xml version="1.0" encoding="UTF-8"?>', root, ...suites, '</testsuites>'].join('\n')}\n`
}
