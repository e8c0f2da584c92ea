import { bothSucceeded, type Check } from './evidence.ts'

const SHOWN = 80

/** Both texts, from a little before the first place where they differ. */
function showDifference(actual: string, expected: string, quote: (text: string) => string): string {
  let same = 0
  while (same < actual.length && actual[same] === expected[same]) same++
  const from = Math.max(actual.length, expected.length) > SHOWN ? Math.max(0, same - SHOWN / 4) : 0
  const clip = (text: string): string =>
    (from > 0 ? '…' : '') + quote(text.slice(from, from + SHOWN)) + (text.length > from + SHOWN ? '…' : '')
  return `${clip(actual)}, not ${clip(expected)}`
}

export const wrongResult: Check = (evidence) => {
  const { run, faultFree, variance } = evidence
  if (!faultFree || !bothSucceeded(evidence)) return []
  const [result, wantedResult] = [variance.resultOf(run), variance.resultOf(faultFree)]
  if (!variance.result && result !== wantedResult) {
    return [{ message: `reported success, but returned ${showDifference(result, wantedResult, String)}` }]
  }
  const [stdout, wantedStdout] = [variance.stdoutOf(run), variance.stdoutOf(faultFree)]
  if (variance.stdout || stdout === wantedStdout) return []
  const isText = !run.stdoutDigest && !faultFree.stdoutDigest
  const printed = isText ? showDifference(stdout, wantedStdout, JSON.stringify) : 'other bytes than the fault-free run'
  return [{ message: `reported success, but printed ${printed}` }]
}
