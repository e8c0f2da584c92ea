import { describeRule, writeRule } from '../../faults/rule.ts'
import { type Check, UNCHECKED } from '../evidence.ts'

// The checks that only read off what is already known of a run.

export const endedBy =
  (outcome: 'hang' | 'crash'): Check =>
  ({ run }) =>
    run.outcome === outcome
      ? [{ message: run.error?.message ?? outcome, runtimeBug: run.runtimeBug, stack: run.crashStack }]
      : []

export const crash: Check = (evidence) => {
  const { run, faultFree } = evidence
  const [child] = faultFree?.childCrashes?.length ? [] : (run.childCrashes ?? [])
  if (run.outcome === 'crash' || !child) return endedBy('crash')(evidence)
  const who = child.program ? `the child process ${child.program}` : 'a child process'
  return [{ message: `${who} was killed by ${child.signal}`, stack: run.crashStack, optIn: true }]
}

export const verifyFailed: Check = ({ run, settings, verifyFailure }) => {
  if (typeof verifyFailure === 'string') return [{ message: verifyFailure }]
  if (run.failedAssertion) {
    const doubt = 'that counts as an error that was reported, so check the result after the run, or with checks.verify'
    const message = `an assertion of the test failed inside its function: ${run.error?.message}`
    return [{ message, stack: run.thrown?.[0]?.stack, optIn: true, doubt }]
  }
  return settings.verify && verifyFailure === undefined ? UNCHECKED : []
}

export const unfiredFault: Check = ({ run: { fired }, rules }) => {
  if (!fired) return rules.length > 0 ? UNCHECKED : []
  return rules.flatMap((rule, index) => {
    const message = `rule ${index + 1} never applied, so nothing tested it: ${describeRule(writeRule(rule))}`
    return fired[index] || rule.probability !== undefined ? [] : [{ message }]
  })
}
