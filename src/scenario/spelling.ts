/** Normalizes a key or word for comparison, by dropping differences in letter case, character width and separators. */
export function normalizeWord(word: string): string {
  return word
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[-_\s]/g, '')
}

/** Counts the edits that turn one word into the other. Swapping two adjacent letters counts as one edit. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)]
  const at = (row: number, column: number): number => rows[row]?.[column] ?? Infinity
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    rows.push(row)
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]), swap))
    }
  }
  return at(a.length, b.length)
}

const LONGEST_WORD = 40
const MOST_LISTED = 20

/** Returns the end of a message about an unknown word: the nearest known word, or else a list of known words. */
export function suggest(typed: string, known: readonly string[]): string {
  const word = normalizeWord(typed).slice(0, LONGEST_WORD)
  const [nearest] = known
    .map((candidate) => ({ candidate, edits: distance(word, normalizeWord(candidate)) }))
    .sort((a, b) => a.edits - b.edits)
  if (nearest && nearest.edits <= Math.max(1, word.length / 3)) return `did you mean ${nearest.candidate}?`
  return known.length > MOST_LISTED ? `try one such as ${known.slice(0, 6).join(', ')}` : `use ${known.join(', ')}`
}
