import { encodePath } from '../fs/byte-path.ts'

function quote(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word
  if (!/[\p{Cc}\p{Cf}\p{Surrogate}]/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`
  return spelledOut(word)
}

/** Quotes a word for a shell, escaping every byte that a terminal might act on or be unable to show. */
export function spelledOut(word: string): string {
  const bytes = [...encodePath(word)].map((byte) => {
    const character = String.fromCharCode(byte)
    return /[ -~]/.test(character) && !/['\\]/.test(character) ? character : `\\x${byte.toString(16).padStart(2, '0')}`
  })
  return `$'${bytes.join('')}'`
}

/** Returns a command line that can be pasted into a shell. */
export function shellLine(words: readonly string[]): string {
  return words.map(quote).join(' ')
}
