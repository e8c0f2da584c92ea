import { FINDING_KINDS, type Finding, type FindingKind } from '../../judge/finding.ts'
import { asVerdict, storyOf } from './story.ts'

export interface IofaultMatchers<Returned = void> {
  /** A scenario or sweep has passed, or a `withFaults` run has no finding that fails. */
  toPassChecks(): Returned
  /** It has a finding of this kind. With `at`, its location or a frame of its stack contains that text. */
  toHaveFinding(kind: FindingKind, options?: { at?: string }): Returned
}

interface MatcherResult {
  pass: boolean
  message(): string
}

const isAt = ({ location = '', stack = [] }: Finding & { stack?: string[] }, at: string): boolean =>
  [location, ...stack].some((place) => place.includes(at))

/** In the form that `expect.extend` takes, in Vitest and in Jest. */
export const matchers = {
  toPassChecks(received: unknown): MatcherResult {
    const verdict = asVerdict(received)
    const pass = verdict.status === 'passed'
    return { pass, message: () => `expected it ${pass ? 'not ' : ''}to pass\n\n${storyOf(verdict)}` }
  },
  toHaveFinding(received: unknown, kind: FindingKind, { at = '' }: { at?: string } = {}): MatcherResult {
    const verdict = asVerdict(received)
    // Either way the assertion would otherwise hold, after `.not`, without having tested anything.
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
