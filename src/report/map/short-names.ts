import { escapeControls } from '../text.ts'

const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/gu

/** Returns the number of columns that the text takes in a terminal. */
export const widthOf = (text: string): number => [...text.replace(/\p{Mn}/gu, '').replace(WIDE, '  ')].length

function fitting(characters: readonly string[], width: number): string[] {
  let used = 0
  return characters.filter((character) => {
    used += widthOf(character)
    return used <= width
  })
}

/** Keeps `head` columns of the start, and fills the rest from the end. */
function cut(name: string, head: number, width: number): string {
  if (widthOf(name) <= width) return name
  return `${fitting([...name], head).join('')}…${fitting([...name].reverse(), width - head - 1)
    .reverse()
    .join('')}`
}

/**
 * Shortens each long path at its start, or in its middle if that keeps it distinct. Paths that would still look the
 * same get a number.
 */
export function shortNames(paths: readonly string[], width: number): Map<string, string> {
  const names = [...new Set(paths)].map((path) => [path, escapeControls(path)] as const)
  const isOwn = (name: string, head: number): boolean =>
    names.every(([, other]) => other === name || cut(other, head, width) !== cut(name, head, width))
  let numbered = 0
  return new Map(
    names.map(([path, name]) => {
      const head = [0, Math.floor(width / 2)].find((length) => isOwn(name, length))
      if (head !== undefined) return [path, cut(name, head, width)]
      const number = `~${++numbered}`
      return [path, cut(name, 0, width - number.length) + number]
    }),
  )
}
