import { globMatcher } from '../faults/glob.ts'
import { couldHappen } from '../faults/in-practice.ts'
import type { Rule } from '../faults/rule.ts'
import type { Finding } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import { type Trial, withRules } from '../judge/trial.ts'
import type { NamePatterns } from '../noise/name-patterns.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { type Assessment, assess } from './assess.ts'
import { CallIndex } from './call-index.ts'
import type { Session } from './session.ts'

const MOST_ATTEMPTS = 80

/**
 * Returns the finding of this assessment that matches a finding of an earlier run.
 * An error also matches an earlier warning.
 */
export function shownAgain(
  { id, formerId, severity, path }: Finding,
  { findings }: Assessment,
): FindingWithBasis | undefined {
  // The rerun that finds source lines may take another code path, which leaves one of the two findings without a line.
  const isSame = (other: Finding): boolean => other.id === id || other.formerId === id || other.id === formerId
  const same = findings.filter((other) => isSame(other) && (other.severity === 'error' || severity === 'warning'))
  return same.find((other) => other.path === path) ?? same[0]
}

function* withFewerRules(rules: readonly Rule[]): Generator<Rule[]> {
  for (let size = rules.length >> 1; size >= 1; size >>= 1) {
    for (let from = 0; from < rules.length; from += size) yield rules.toSpliced(from, size)
  }
}

/** Merges a short write and an error on the next write into one `afterBytes` rule. */
function* withCutMerged({ rules, run }: Assessment): Generator<Rule[]> {
  for (const [index, cut] of rules.entries()) {
    const next = rules[index + 1]
    const faulted = run.faultedCalls.find(({ rule }) => rule === index)
    if (
      cut.short === undefined ||
      !next?.error ||
      !faulted ||
      String([cut.op, cut.path]) !== String([next.op, next.path])
    )
      continue
    const matches = globMatcher(cut.path ?? ['**'])
    const before = run.trace.filter(({ op, path, seq }) => op === faulted.op && seq <= faulted.seq && matches(path))
    const afterBytes = before.reduce((sum, { moved = 0 }) => sum + moved, 0)
    const { nth, fillsDisk, ...rest } = next
    const times = nth?.[0]?.to !== undefined && { times: 1 }
    yield rules.toSpliced(index, 2, { ...rest, afterBytes, ...(!fillsDisk && times) })
    if (fillsDisk) yield rules.toSpliced(index, 2, { ...rest, afterBytes, ...times, fillsDisk })
  }
}

/** A single failure is simpler than a lasting one, and the first call is simpler than a later one. */
function* withSimplerCounts(rules: readonly Rule[]): Generator<Rule[]> {
  for (const [index, rule] of rules.entries()) {
    const { fillsDisk, ...once } = rule
    if (fillsDisk) yield rules.with(index, once)
    const [range, ...others] = rule.nth ?? []
    if (!range || others.length > 0) continue
    if (range.to !== range.from) yield rules.with(index, { ...rule, nth: [{ from: range.from, to: range.from }] })
    if (range.from > 1)
      yield rules.with(index, { ...rule, nth: [range.to === undefined ? { from: 1 } : { from: 1, to: 1 }] })
  }
}

/** A rule with a lower `nth` may hit a call that cannot really fail with its error. */
const isPossible = ({ run }: Assessment): boolean => run.faultedCalls.every(couldHappen)

export type Attempt = (trial: Trial) => Promise<Assessment>
/** Returns a truthy value if a trial reproduces the problem. */
export type Reproduces = (assessment: Assessment) => unknown

/**
 * Searches for the fewest and simplest rules that still reproduce the problem. It first drops rules that never fired.
 */
export async function shrink(
  session: Session,
  start: Assessment,
  reproduces: Reproduces,
  attempt: Attempt = (trial) => assess(session, trial),
): Promise<Assessment> {
  const tried = new Set<string>()
  async function improve(best: Assessment): Promise<Assessment | undefined> {
    // Each attempt to reproduce a hang may take the full timeout, so a hang only gets fewer rules, not simpler ones.
    const isSlow = best.run.elapsedMs >= session.scenario.config.timeoutMs
    const simpler = isSlow ? [] : [...withCutMerged(best), ...withSimplerCounts(best.rules)]
    const fired = best.rules.filter((_, index) => best.run.fired?.[index] !== 0)
    for (const rules of [
      ...(fired.length < best.rules.length ? [fired] : []),
      ...withFewerRules(best.rules),
      ...simpler,
    ]) {
      const key = JSON.stringify(rules)
      if (tried.has(key) || tried.size >= MOST_ATTEMPTS) continue
      tried.add(key)
      const candidate = await attempt(withRules(start.trial, rules)).catch((error) => {
        if (error instanceof CannotRun && error.dueTo === 'backend') return undefined
        throw error
      })
      if (!candidate || (isPossible(start) && !isPossible(candidate))) continue
      if (reproduces(candidate) && (rules.length < best.rules.length || candidate.run.fired?.every(Boolean)))
        return candidate
    }
    return undefined
  }
  let best = start
  for (let better = await improve(best); better; better = await improve(best)) best = better
  return best
}

/** Replaces each rule that has a `probability` with one exact rule for each call that it hit. */
export function withoutChance({ rules, run }: Assessment, names: NamePatterns): Rule[] {
  const callIndex = new CallIndex(run.trace, names)
  return rules.flatMap((rule, index): Rule[] => {
    if (rule.probability === undefined) return [rule]
    const { error, fillsDisk, short, delay } = rule
    const failure = { error, ...(fillsDisk && { fillsDisk }) }
    const effect = error !== undefined ? failure : short !== undefined ? { short } : { delay }
    return run.faultedCalls
      .filter((faulted) => faulted.rule === index)
      .map((faulted) => callIndex.addressOf(faulted))
      .map(({ op, glob, nth }) => ({ op: [op], path: [glob], nth: [{ from: nth, to: nth }], ...effect }))
  })
}
