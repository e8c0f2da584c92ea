import type { Noise } from './noise.ts'

const MOST_NAMED = 5
const SUGGESTION =
  'to check such files in full, add inspect (or --inspect): a command or module that reads them as the application does'

/** Lists the first few names, as in `a, b, c, d, e and 3 more`. */
export const someOf = (names: readonly string[]): string =>
  names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '')

const noteOn = (names: readonly string[], limit: string): string[] =>
  names.length === 0 ? [] : [`${limit}, because the content differs between fault-free runs: ${someOf(names)}`]

/** Returns the report's notes on what could be checked only in part. */
export function describeNoise({ agreements, stdoutAgreement, result }: Noise, comparesFiles: boolean): string[] {
  const files = comparesFiles ? [...agreements].sort(([a], [b]) => (a < b ? -1 : 1)) : []
  const all = [...files, ...(stdoutAgreement ? [['standard output', stdoutAgreement] as const] : [])]
  const those = (knowsWords: boolean): string[] =>
    all.filter(([, agreement]) => agreement.knowsWords === knowsWords).map(([name]) => name)
  return [
    ...noteOn(those(true), 'checked only for the words that never change'),
    ...noteOn(those(false), 'checked only for its length and for lost bytes'),
    ...(files.some(([, { knowsWords }]) => !knowsWords) ? [SUGGESTION] : []),
    ...noteOn(result ? ['the result'] : [], 'compared only where the fault-free runs agree'),
  ]
}
