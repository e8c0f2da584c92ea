import { Injector } from '../../faults/injector.ts'
import type { Rule } from '../../faults/rule.ts'

/** strace's `when=` accepts no higher count. */
const MAX_COUNT = 65_534

/**
 * Returns strace's `when=` value for these counts, or undefined if it cannot express them. With `goesOn`, the counts
 * continue forever at the same step.
 */
export function whenFor(counts: readonly number[], goesOn: boolean): string | undefined {
  const [first, second] = counts
  if (first === undefined || (goesOn ? first : (counts.at(-1) as number)) > MAX_COUNT) return undefined
  const step = second === undefined ? 1 : second - first
  if (counts.some((count, index) => count !== first + index * step)) return undefined
  if (goesOn) return `${first}+${step}`
  return second === undefined ? `${first}` : `${first}..${counts.at(-1)}+${step}`
}

export const isCounting = ({ nth, every, times }: Rule): boolean => (nth ?? every ?? times) !== undefined
export const neverStops = ({ nth, times }: Rule): boolean =>
  times === undefined && (nth?.some(({ to }) => to === undefined) ?? true)

/** Returns the `when=` value for a rule that matches exactly the calls that strace counts. */
export function whenOfRule(rule: Rule): string | undefined {
  const { nth = [], every = 1, times = 2 } = rule
  const lastCount = Math.max(0, ...nth.map(({ from, to = from }) => to)) + (times + 1) * every
  const injector = new Injector([{ ...rule, path: undefined }], 0)
  const call = { op: rule.op[0] as Rule['op'][0], paths: ['.'], bytes: 0 }
  const counts = Array.from({ length: Math.min(lastCount, 2 * MAX_COUNT) }, (_, index) => index + 1)
  return whenFor(
    counts.filter(() => injector.decide(call).rule !== undefined),
    neverStops(rule),
  )
}
