import { FINDING_KINDS, type Finding, type FindingKind } from '../../judge/finding.ts'
import { asVerdict, storyOf } from './story.ts'

export interface IofaultMatchers<Returned = void> {
  /** Asserts that a scenario or sweep passed, or that a `withFaults` run has no failing finding. */
  toPassChecks(): Returned
  /**
   * Asserts that the result has a finding of this kind.
   * With `at`, the finding's location or one of its stack frames must contain that text.
   */
  toHaveFinding(kind: FindingKind, options?: { at?: string }): Returned
}

interface MatcherResult {
  pass: boolean
  message(): string
}

const isAt = ({ location = '', stack = [] }: Finding & { stack?: string[] }, at: string): boolean =>
  [location, ...stack].some((place) => place.includes(at))

/** The matchers have the form that `expect.extend` takes in both Vitest and Jest. */
export const matchers = {
  toPassChecks(received: unknown): MatcherResult {
    const verdict = asVerdict(received)
    const pass = verdict.status === 'passed'
    return { pass, message: () => `expected it ${pass ? 'not ' : ''}to pass\n\n${storyOf(verdict)}` }
  },
  toHaveFinding(received: unknown, kind: FindingKind, { at = '' }: { at?: string } = {}): MatcherResult {
    const verdict = asVerdict(received)
    // Both cases throw, because an assertion with `.not` would otherwise pass without having tested anything.
    if (!FINDING_KINDS.includes(kind))
      throw new TypeError(`${kind} is not a kind of finding: ${FINDING_KINDS.join(', ')}`)
    if (!verdict.findings) throw new Error(`nothing was checked\n\n${storyOf(verdict)}`)
    const pass = verdict.findings.some((finding) => finding.kind === kind && isAt(finding, at))
    return {
      pass,
      message: () => `expected ${pass ? 'no' : 'a'} ${kind} finding${at && ` at ${at}`}\n\n${storyOf(verdict)}`,
    }
  },
} satisfies Record<keyof IofaultMatchers, unknown>
