import path from 'node:path'
import { type TraceRecord, withoutContext } from '../faults/trace.ts'
import { namesError } from '../fs/errno.ts'
import { HOME, OUTSIDE, SUFFIXES, TMPDIR } from '../fs/layout.ts'
import { selfAndAncestors } from '../fs/real-path.ts'
import { withPortablePaths } from '../fs/system-paths.ts'
import { bundleFolder } from '../os/bundled-entry.ts'
import { isInProject, pathPattern } from '../os/project-folder.ts'
import { privateFolderOf } from '../sandbox/scratch.ts'
import type { Run } from './run.ts'

const STDERR_LINES = 10
const STDERR_CHARACTERS = 2000

type Rewrite = [pattern: RegExp, relative: string]

function rewritesFrom(cwd: string): Rewrite[] {
  if (cwd === path.parse(cwd).root) return []
  const ofLocation = (folder: string): Rewrite => [
    new RegExp(`${pathPattern(`${folder}/`)}(?=[^\\n:,;]+:\\d)`, 'g'),
    `${path.relative(cwd, folder).replaceAll(path.sep, '/')}/`,
  ]
  const above = selfAndAncestors(path.dirname(cwd)).filter(isInProject)
  return [[new RegExp(pathPattern(`${cwd}/`), 'g'), ''], ...above.map(ofLocation)]
}

/** The rewrites are cached, because each call in a trace may need them. */
let rewrites: { cwd: string; list: Rewrite[] } | undefined

/**
 * Removes the paths of the sandbox and the working directory, which differ between runs and machines. A location in
 * another package of the workspace becomes relative too, as in `../store/index.js:4:7`.
 */
export function shortenPaths(text: string, run: Pick<Run, 'dir'>): string {
  const dir = withPortablePaths(run.dir)
  const inSandbox = withPortablePaths(text)
    .replaceAll(dir + SUFFIXES[OUTSIDE], '')
    .replaceAll(privateFolderOf(dir), '')
    .replaceAll(dir + SUFFIXES[HOME], HOME)
    .replaceAll(dir + SUFFIXES[TMPDIR], () => TMPDIR)
    .replaceAll(`${dir}/`, '')
    .replaceAll(dir, '.')
  const cwd = process.cwd()
  if (rewrites?.cwd !== cwd) rewrites = { cwd, list: rewritesFrom(cwd) }
  return rewrites.list.reduce((short, [pattern, relative]) => short.replace(pattern, relative), inSandbox)
}

/** Prepares calls for users, by dropping their context and shortening their locations. */
export function shownCalls(calls: readonly TraceRecord[], run: Pick<Run, 'dir'>): TraceRecord[] {
  return calls
    .map(withoutContext)
    .map((call) => (call.location ? { ...call, location: shortenPaths(call.location, run) } : call))
}

/** Go prints the cause of a panic first, and then the stacks of all its threads, two lines for each frame. */
const GO_STACKS = /^\n?goroutine \d+ .*:\n(?:.+\n\t.+(?:\n|$))+/gm

function lastLinesOf(text: string | undefined, run: Run): string | undefined {
  // iofault's own frames in a printed stack would crowd out the error.
  const isShown = (line: string): boolean => !/^ +at /.test(line) || !line.includes(bundleFolder())
  const lines = text
    ?.replace(GO_STACKS, '')
    .trimEnd()
    .slice(-10 * STDERR_CHARACTERS)
    .split('\n')
    .filter(isShown)
  const end = lines?.slice(-STDERR_LINES).join('\n').slice(-STDERR_CHARACTERS)
  return end ? shortenPaths(end, run) : undefined
}

const lastPrinted = (run: Run): string | undefined => lastLinesOf(run.stderr, run) ?? lastLinesOf(run.stdout, run)

/**
 * For a server, returns the last lines of both the server and its client, each line with a label. The lines of
 * whichever failed come last.
 */
export function endOfStderr(run: Run): string | undefined {
  const { server } = run
  if (!server) return lastLinesOf(run.stderr, run)
  const named = (name: string, text?: string): string[] => text?.split('\n').map((line) => `${name}: ${line}`) ?? []
  const parts = [named('server', lastLinesOf(server.lastOutput, run)), named('client', lastPrinted(run))]
  return (server.hasFailed ? parts.toReversed() : parts).flat().join('\n') || undefined
}

function refusalIn({ refusedCall, stderr = '' }: Run): string {
  // Many programs only probe for io_uring at start-up, and then fail for another reason.
  if (!refusedCall || (refusedCall.name === 'io_uring_setup' && !namesError(stderr, refusedCall.error))) return ''
  const { name, error } = refusedCall
  return ` (iofault gave ${error} for its ${name}, whose I/O it cannot see; a program must fall back to read and write)`
}

/** Describes how a run without faults ended, and says so if iofault may have been the cause. */
export const describeEnding = (run: Run): string =>
  shortenPaths(run.error?.message ?? run.outcome, run) + refusalIn(run)

/** Explains why a run without faults did not succeed, and adds the end of what it printed. */
export function describeFailure(run: Run): string {
  const message = describeEnding(run)
  const printed = run.server ? endOfStderr(run) : run.thrown ? undefined : lastPrinted(run)
  return printed ? `${message}${run.server ? '\n' : ': '}${printed}` : message
}

const BRIEF_LINE = 160
const BRIEF_TEXT = 400

/**
 * Shortens `describeFailure` to a few lines. The cause usually comes last, so this drops stack frames and early lines,
 * and truncates long lines.
 */
export function briefFailure(run: Run): string {
  const [first = '', ...rest] = describeFailure(run)
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^((server|client):)?\s+at /.test(line))
  const cut = (line: string, most = BRIEF_LINE): string => (line.length > most ? `${line.slice(0, most)}…` : line)
  const last = rest.pop()
  if (last === undefined) return cut(first, BRIEF_TEXT)
  const middle = rest.map((line) => cut(line))
  while (middle.join('\n').length > BRIEF_TEXT) middle.shift()
  return [cut(first), ...(middle.length < rest.length ? ['…'] : []), ...middle, cut(last, BRIEF_TEXT)].join('\n')
}
