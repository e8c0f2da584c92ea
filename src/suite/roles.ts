// This module distinguishes the code under test from the tests, and both from the packages that they use.
import path from 'node:path'
import { globMatcher } from '../faults/glob.ts'
import { type Frame, projectFrameOf, type Stack } from '../os/stack-frames.ts'

const TEST_FOLDER = /(^|\/)(tests?|specs?|e2e|fixtures?|test[-_]?(utils?|helpers?|support)|__\w+__)\//i
const TEST_FILE = /(^|[/._-])(tests?|spec|bench)\.\w+$|(\.(test|spec)|(^|\/)test)[._-][^/]*$|(^|\/)setup-?tests\.\w+$/i
const TOOL_CONFIG = /^[^/]+\.(config|setup|workspace)\.\w+$|^\./
const IN_PACKAGE = /(^|\/)node_modules\//

export const toRelativeFile = (root: string, file: string): string =>
  path.relative(root, file).replaceAll(path.sep, '/')

/** Returns whether a project file is named like a test, a test helper or a tool's configuration. */
export const hasTestName = (relative: string): boolean =>
  TEST_FOLDER.test(relative) || TEST_FILE.test(relative) || (!relative.startsWith('../') && TOOL_CONFIG.test(relative))

export class Roles {
  readonly #root: string
  readonly #isNamedSource: ((relative: string) => boolean) | undefined
  readonly #tests = new Set<string>()

  /** `source` holds the globs of `--source`. A folder among them includes everything in it. */
  constructor(root: string, source: readonly string[] = []) {
    const globs = source.map((glob) => toRelativeFile(root, path.resolve(root, glob)))
    this.#root = root
    this.#isNamedSource =
      globs.length > 0 ? globMatcher(globs.flatMap((glob) => (glob ? [glob, `${glob}/**`] : '**'))) : undefined
  }

  /** Marks a file that the runner runs as a test or as setup, whatever its name. Returns whether the file is new. */
  addTest(file: string): boolean {
    return !this.#tests.has(file) && Boolean(this.#tests.add(file))
  }

  /** `file` is absolute. */
  roleOf(file: string): Frame['role'] {
    const relative = toRelativeFile(this.#root, file)
    if (IN_PACKAGE.test(relative)) return undefined
    if (this.#tests.has(file) || hasTestName(relative)) return 'test'
    return (this.#isNamedSource?.(relative) ?? !relative.startsWith('../')) ? 'source' : undefined
  }

  /** Returns the line of the code under test that makes a call with this stack, such as `src/store.js:12`. */
  siteOf(stack: Stack): string | undefined {
    const frame = projectFrameOf(stack)
    return frame?.role === 'source' ? toRelativeFile(this.#root, lineOf(frame)) : undefined
  }
}

const lineOf = ({ location }: Frame): string => location.replace(/:\d+$/, '')

/** Returns the stack's last line, if that line is in a test. */
export function testLineOf(stack: Stack = []): string | undefined {
  const last = stack.at(-1)
  return last?.role === 'test' ? lineOf(last) : undefined
}
