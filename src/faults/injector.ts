import type { Op } from '../fs/file-system.ts'
import { globMatcher } from './glob.ts'
import { seededFraction } from './random.ts'
import type { Rule } from './rule.ts'

export interface InjectorCall {
  op: Op
  /** A rule may match the call by any of these paths. The first is the call's own. */
  paths: readonly string[]
  site?: string
  /** A read or write would move this many bytes without a fault. */
  bytes: number
}

export interface Decision {
  /** The rule with this index applies its effect. */
  rule?: number
  error?: string
  fillsDisk?: boolean
  /** The call may move only this many bytes, which is fewer than it would have. */
  maxBytes?: number
  delay?: number
  /** These `afterBytes` rules count the call's bytes. */
  byteCounters: RuleState[]
  /** This many bytes were added to `byteCounters` in advance. */
  countedBytes: number
}

interface RuleState {
  rule: Rule
  index: number
  matches: (path: string) => boolean
  calls: number
  callsByPath: Map<string, number>
  bytes: number
  fired: number
}

/** Decides what happens to each call. It does no I/O: the same calls and seed always give the same decisions. */
export class Injector {
  readonly #states: RuleState[]
  readonly #seed: number

  constructor(rules: readonly Rule[], seed: number) {
    this.#seed = seed
    this.#states = rules.map((rule, index) => {
      const matches = globMatcher(rule.path ?? ['**'])
      return { rule: withEveryKey(rule), index, matches, calls: 0, callsByPath: new Map(), bytes: 0, fired: 0 }
    })
  }

  /** Returns how often each rule's effect has applied. */
  get fired(): number[] {
    return this.#states.map((state) => state.fired)
  }

  decide(call: InjectorCall): Decision {
    const decision: Decision = { byteCounters: [], countedBytes: 0 }
    let allowed = call.bytes
    for (const state of this.#states) {
      const { rule } = state
      const isMeant = rule.op.includes(call.op) && (rule.site === undefined || rule.site === call.site)
      const path = isMeant ? call.paths.find(state.matches) : undefined
      if (path === undefined) continue
      const due = this.#count(state, path)
      const bytesBeforeEffect = (rule.afterBytes ?? 0) - state.bytes
      if (rule.afterBytes !== undefined) decision.byteCounters.push(state)
      if (bytesBeforeEffect > 0) allowed = Math.min(allowed, bytesBeforeEffect)
      if (!due || bytesBeforeEffect > 0 || decision.rule !== undefined) continue
      if (rule.short !== undefined) {
        const shortLength = shorten(rule.short, call.bytes)
        if (shortLength >= call.bytes) continue
        allowed = Math.min(allowed, shortLength)
      }
      state.fired++
      Object.assign(decision, { rule: state.index, error: rule.error, fillsDisk: rule.fillsDisk, delay: rule.delay })
    }
    if (decision.error !== undefined) return decision
    if (allowed < call.bytes) decision.maxBytes = allowed
    // The bytes are counted now, so that concurrent calls on several threads cannot together exceed `afterBytes`.
    this.countBytes(decision, allowed)
    return decision
  }

  /** Corrects the byte counters to the number of bytes that a decided call really moved. */
  countBytes(decision: Decision, moved: number): void {
    for (const counter of decision.byteCounters) counter.bytes += moved - decision.countedBytes
    decision.countedBytes = moved
  }

  /** Counts a matching call, and returns whether `nth`, `every`, `times` and `probability` let the rule apply. */
  #count(state: RuleState, path: string): boolean {
    const { nth, every = 1, times = Infinity, probability } = state.rule
    const call = ++state.calls
    if (probability !== undefined) {
      const onPath = (state.callsByPath.get(path) ?? 0) + 1
      state.callsByPath.set(path, onPath)
      if (seededFraction(this.#seed, state.index, path, onPath) >= probability) return false
    }
    return (!nth || isAmong(nth, call)) && call % every === 0 && state.fired < times
  }
}

function isAmong(ranges: NonNullable<Rule['nth']>, call: number): boolean {
  for (const { from, to = Infinity } of ranges) if (from <= call && call <= to) return true
  return false
}

/** Gives every rule the same keys in the same order, which keeps `decide` fast however the rule was built. */
function withEveryKey(rule: Rule): Rule {
  const blank: Record<keyof Rule, unknown> = {
    op: undefined,
    path: undefined,
    site: undefined,
    nth: undefined,
    every: undefined,
    afterBytes: undefined,
    probability: undefined,
    times: undefined,
    error: undefined,
    fillsDisk: undefined,
    short: undefined,
    delay: undefined,
  }
  return Object.assign(blank, rule)
}

function shorten(short: NonNullable<Rule['short']>, bytes: number): number {
  return typeof short === 'number' ? short : Math.max(1, Math.floor((bytes * short.percent) / 100))
}
