import { describeRule, writeRule } from '../faults/rule.ts'
import { type Check, UNCHECKED } from './evidence.ts'

// The checks that only read off what is already known of a run.

export const endedBy =
  (outcome: 'hang' | 'crash'): Check =>
  ({ run }) =>
    run.outcome === outcome ? [{ message: run.error?.message ?? outcome, runtimeBug: run.runtimeBug }] : []

export const crash: Check = (evidence) => {
  const { run, faultFree } = evidence
  const [child] = faultFree?.childCrashes?.length ? [] : (run.childCrashes ?? [])
  if (run.outcome === 'crash' || !child) return endedBy('crash')(evidence)
  const who = child.program ? `the child process ${child.program}` : 'a child process'
  return [{ message: `${who} was killed by ${child.signal}`, optIn: true }]
}

export const verifyFailed: Check = ({ settings, verifyFailure }) => {
  if (!settings.verify || verifyFailure === null) return []
  return verifyFailure === undefined ? UNCHECKED : [{ message: verifyFailure }]
}

export const unfiredFault: Check = ({ run: { fired }, rules }) => {
  if (!fired) return rules.length > 0 ? UNCHECKED : []
  return rules.flatMap((rule, index) => {
    const message = `rule ${index + 1} never applied, so nothing tested it: ${describeRule(writeRule(rule))}`
    return fired[index] || rule.probability !== undefined ? [] : [{ message }]
  })
}
