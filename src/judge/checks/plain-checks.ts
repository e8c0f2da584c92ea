import { describeRule, writeRule } from '../../faults/rule.ts'
import type { Run } from '../../run/run.ts'
import { shortenPaths } from '../../run/shorten-paths.ts'
import { type Check, UNCHECKED } from '../evidence.ts'
import { misbehaved } from '../fact.ts'

// These checks only report what is already known about a run.

export function endedBy(ending: 'hang' | 'crash'): Check {
  return ({ run: { outcome, error, runtimeBug, crashStack } }) =>
    outcome === ending ? [{ ...misbehaved(error?.message ?? ending), runtimeBug, stack: crashStack }] : []
}

export const crash: Check = (evidence) => {
  const { run, faultFree } = evidence
  const [child] = faultFree?.childCrashes?.length ? [] : (run.childCrashes ?? [])
  if (run.outcome === 'crash' || !child) return endedBy('crash')(evidence)
  const who = child.program ? `the child process ${child.program}` : 'a child process'
  return [{ message: `${who} was killed by ${child.signal}`, stack: run.crashStack, proof: 'misbehaved', optIn: true }]
}

const SHOWN_OUTPUT = 300

function rejectionBy(verify: Run, isCommand: boolean): string | undefined {
  if (verify.outcome === 'success' && verify.result !== false) return undefined
  const printed = isCommand ? (verify.stderr?.trim() || verify.stdout?.trim() || '').slice(-SHOWN_OUTPUT) : ''
  return shortenPaths(`${verify.error?.message ?? 'it returned false'}${printed && `: ${printed}`}`, verify)
}

export const verifyFailed: Check = ({ run, checks, resultOf }) => {
  const verified = checks.verify && resultOf({ workload: 'verify' })
  const rejection = verified && rejectionBy(verified.run, checks.verify?.type === 'command')
  if (rejection) return [{ message: `verify rejected the result: ${rejection}`, proof: 'rejected' }]
  if (run.failedAssertion) {
    const unproven =
      'a failed assertion counts as a reported error, so check the result after the run, or with checks.verify'
    const message = `a test assertion failed inside the function that got the faults: ${run.error?.message}`
    return [{ message, stack: run.thrown?.[0]?.stack, optIn: true, unproven }]
  }
  return checks.verify && !verified ? UNCHECKED : []
}

export const unfiredFault: Check = ({ run: { fired }, rules }) => {
  if (!fired) return rules.length > 0 ? UNCHECKED : []
  return rules.flatMap((rule, index) => {
    const message = `rule ${index + 1} never fired, so it tested nothing: ${describeRule(writeRule(rule))}`
    return fired[index] || rule.probability !== undefined ? [] : misbehaved(message)
  })
}
