const SHOWN = 80

/** Shows both texts. Long texts are clipped to start a little before their first difference. */
export function showDifference(actual: string, expected: string, quote: (text: string) => string): string {
  let same = 0
  while (same < actual.length && actual[same] === expected[same]) same++
  const from = Math.max(actual.length, expected.length) > SHOWN ? Math.max(0, same - SHOWN / 4) : 0
  const clip = (text: string): string =>
    (from > 0 ? '…' : '') + quote(text.slice(from, from + SHOWN)) + (text.length > from + SHOWN ? '…' : '')
  return `${clip(actual)}, not ${clip(expected)}`
}
