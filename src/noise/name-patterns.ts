import { escapeGlob } from '../faults/glob.ts'
import { childPath } from '../fs/byte-path.ts'

/** A pattern matches any name that has this prefix and suffix. */
interface Pattern {
  prefix: string
  suffix: string
}

interface Directory {
  /** Two runs had these names in common. A name is removed once a run lacks it and has another name instead. */
  fixedNames: Set<string>
  /** The most specific pattern comes first. */
  patterns: Pattern[]
}

const WORD_OR_MARK = /[\p{L}\p{N}]+|[^\p{L}\p{N}]/gu
const MKSTEMP_LETTERS = 6
const SHORTEST_STEM = 3

/**
 * Returns the tokens that both names start with. Trailing numbers are dropped, as a date or pid may match by chance.
 */
function sharedStart(a: string[], b: string[]): string[] {
  let length = 0
  while (length < Math.min(a.length, b.length) && a[length] === b[length]) length++
  const shared = a.slice(0, length)
  const lastWord = shared.findLastIndex((token) => /^\p{L}/u.test(token))
  const firstNumber = shared.findIndex((token, at) => at > lastWord && /^\p{N}/u.test(token))
  return firstNumber < 0 ? shared : shared.slice(0, firstNumber)
}

/**
 * Returns the leading letters that are not random in two single words, such as `sed` for `sedA1b2C3` and `sedXy9ZzQ`.
 */
function sharedStem(a: string, b: string): string {
  const lengths = [...(a.length === b.length ? [a.length - MKSTEMP_LETTERS] : []), SHORTEST_STEM]
  const stems = lengths.filter((length) => length >= SHORTEST_STEM).map((length) => a.slice(0, length))
  return stems.find((stem) => /^\p{L}+$/u.test(stem) && !/^[a-f]+$/i.test(stem) && b.startsWith(stem)) ?? ''
}

function patternOf(a: string, b: string): Pattern {
  const [first, second] = [a.match(WORD_OR_MARK) ?? [], b.match(WORD_OR_MARK) ?? []]
  const start = sharedStart(first, second)
  const [restA, restB] = [first.slice(start.length), second.slice(start.length)]
  const stem = start.length === 0 ? sharedStem(restA[0] ?? '', restB[0] ?? '') : ''
  return { prefix: start.join('') + stem, suffix: sharedStart(restA.reverse(), restB.reverse()).reverse().join('') }
}

const fixedLength = ({ prefix, suffix }: Pattern): number => prefix.length + suffix.length
const fits = (name: string, pattern: Pattern): boolean =>
  name.length >= fixedLength(pattern) && name.startsWith(pattern.prefix) && name.endsWith(pattern.suffix)

/** Replaces each number and hash in a glob with `*`, because those may differ between similar files. */
export const withoutNumbers = (glob: string): string =>
  glob.replace(/\b[\da-f]{2}(?=\/)|[\da-f]{8,}|\d+/g, '*').replace(/\*+/g, '*')

const MOST_COMPARED = 40

/**
 * Returns the most specific pattern that `name` shares with one of its neighbours in `others`, which must be sorted.
 */
function bestPattern(name: string, others: readonly string[]): Pattern {
  const after = others.findIndex((other) => other > name)
  const from = Math.max(0, (after < 0 ? others.length : after) - MOST_COMPARED / 2)
  const candidates = others.slice(from, from + MOST_COMPARED).map((other) => patternOf(name, other))
  return candidates.reduce((best, candidate) => (fixedLength(candidate) > fixedLength(best) ? candidate : best))
}

/** Knows which names vary from run to run, so that a path can be found again in any run. An instance is immutable. */
export class NamePatterns {
  #directories = new Map<string, Directory>()
  readonly #isFixed: (path: string) => boolean

  /** `isFixed` returns true for the paths that cannot vary, such as those of the starting tree. */
  constructor(isFixed: (path: string) => boolean = () => false) {
    this.#isFixed = isFixed
  }

  /**
   * Returns a copy that also has the patterns shown by two equivalent runs. Each argument lists every path of one run.
   */
  learn(first: Iterable<string>, second: Iterable<string>): NamePatterns {
    const split = (paths: Iterable<string>): string[][] =>
      [...new Set(paths)].filter((path) => path !== '.' && !path.startsWith('/')).map((path) => path.split('/'))
    const learned = new NamePatterns(this.#isFixed)
    learned.#directories = new Map(this.#directories)
    learned.#learnIn('.', split(first), split(second))
    return learned
  }

  /** Returns a glob for the path, with a `*` in each name that varies. */
  globOf(path: string): string {
    if (path === '.' || path.startsWith('/') || this.#isFixed(path)) return escapeGlob(path)
    return path.split('/').reduce((parent, name) => childPath(parent, this.#globIn(parent, name)), '.')
  }

  varies(path: string): boolean {
    return this.globOf(path) !== path.split('/').map(escapeGlob).join('/') && this.globOf(path) !== escapeGlob(path)
  }

  #globIn(parent: string, name: string): string {
    const directory = this.#directories.get(parent)
    const isFixedName = !directory || directory.fixedNames.has(name) || this.#isFixed(childPath(parent, name))
    const pattern = isFixedName ? undefined : directory.patterns.find((candidate) => fits(name, candidate))
    return pattern ? `${escapeGlob(pattern.prefix)}*${escapeGlob(pattern.suffix)}` : escapeGlob(name)
  }

  #learnIn(parent: string, first: string[][], second: string[][]): void {
    const known = this.#directories.get(parent)
    const directory = { fixedNames: new Set(known?.fixedNames), patterns: known?.patterns ?? [] }
    this.#directories.set(parent, directory)
    const [a, b] = [first, second].map((paths) => new Set(paths.map(([name]) => name as string))) as [
      Set<string>,
      Set<string>,
    ]
    const only = (names: Set<string>, others: Set<string>): string[] =>
      [...names].filter((name) => !others.has(name) && !this.#isFixed(childPath(parent, name))).sort()
    const isKnownToVary = (name: string): boolean => directory.patterns.some((pattern) => fits(name, pattern))
    for (const name of a) if (b.has(name) && !isKnownToVary(name)) directory.fixedNames.add(name)
    const [onlyA, onlyB] = [only(a, b), only(b, a)]
    if (onlyA.length > 0 && onlyB.length > 0) {
      const found = [...onlyA.map((name) => bestPattern(name, onlyB)), ...onlyB.map((name) => bestPattern(name, onlyA))]
      const unique = new Map([...directory.patterns, ...found].map((p) => [`${p.prefix}/${p.suffix}`, p]))
      directory.patterns = [...unique.values()].sort((x, y) => fixedLength(y) - fixedLength(x))
      for (const name of [...onlyA, ...onlyB]) directory.fixedNames.delete(name)
    }
    const below = new Map<string, [string[][], string[][]]>()
    for (const side of [0, 1] as const) {
      for (const [name, ...rest] of side === 0 ? first : second) {
        if (rest.length === 0) continue
        const child = childPath(parent, this.#globIn(parent, name as string))
        const sides = below.get(child) ?? [[], []]
        below.set(child, sides)
        sides[side].push(rest)
      }
    }
    for (const [child, sides] of below) this.#learnIn(child, ...sides)
  }
}
