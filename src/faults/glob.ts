import picomatch from 'picomatch'

/** Standard output has this path. It is not part of the sandbox, so no wildcard matches it. */
export const STDOUT = '/dev/stdout'

const SPECIAL = /[\\*?[\]{}()!+@|"]/g
const MAX_RANGE = 100_000

/** picomatch would read `{1..30}` as a character class, but in `files` it means thirty numbers. */
function expandRange(from: string, to: string): string {
  if (!/^\d+$/.test(from + to)) return `[${from}-${to}]`
  const length = Math.abs(Number(to) - Number(from)) + 1
  if (length > MAX_RANGE) return '\\d+'
  const least = Math.min(Number(from), Number(to))
  const width = /^0\d/.test(from) ? from.length : 0
  return `(?:${Array.from({ length }, (_, step) => String(least + step).padStart(width, '0')).join('|')})`
}

const OPTIONS = { dot: true, windows: false, nonegate: true, noextglob: true, flags: 's', expandRange }

function matcherFor(glob: string): (path: string) => boolean {
  if (glob === '**') return () => true
  const literal = glob.replace(/\\(.)/gs, '$1')
  if (!/[*?[{]/.test(glob.replace(/\\./gs, ''))) return (path) => path === glob || path === literal
  // picomatch would read these characters as regular expression syntax, but in a file name they are plain text.
  const pattern = picomatch.makeRe(
    glob.replace(/\\.|[()|+"]/gs, (found) => (found.length === 1 ? `\\${found}` : found)),
    OPTIONS,
  )
  return (path) => path === glob || pattern.test(path)
}

/** Returns a test of whether a sandbox-relative path matches any of the globs, or is spelled exactly like one. */
export function globMatcher(globs: readonly string[]): (path: string) => boolean {
  const matchers = globs.map(matcherFor)
  // Consecutive calls are usually on the same file, so the last answer is cached.
  let last: { path: string; isMatch: boolean } | undefined
  const isMatch = (path: string): boolean =>
    path === STDOUT ? globs.includes(path) : matchers.some((matches) => matches(path))
  return (path) => {
    if (last?.path !== path) last = { path, isMatch: isMatch(path) }
    return last.isMatch
  }
}

/** Returns a glob that matches only this text. */
export function escapeGlob(text: string): string {
  return /[\\*?[{]/.test(text) ? text.replace(SPECIAL, '\\$&') : text
}
