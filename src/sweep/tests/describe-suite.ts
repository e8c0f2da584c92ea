// These messages tell the user why a test suite could not be swept, and which parts of it were left out.
import fs from 'node:fs'
import path from 'node:path'
import { orNothing } from '../../fs/or-nothing.ts'
import { someOf } from '../../noise/describe-noise.ts'
import { hasLandlock } from '../../os/landlock.ts'
import { shellLine } from '../../os/shell-quote.ts'
import { shortenPaths } from '../../run/shorten-paths.ts'
import { mocksFs } from '../../suite/mocked-fs.ts'
import { isScriptName, type Project } from '../../suite/project.ts'
import { describeTest } from '../../suite/protocol.ts'
import type { Recording } from '../../suite/recording.ts'
import { hasTestName } from '../../suite/roles.ts'
import type { SuiteSettings } from './settings.ts'

const MOST_NAMED = 20
const LOG_LINES = 15
const LONGEST_FAILURE = 160

function commandOf({ runner: { name, args, hasOwnProgram } }: Project): string {
  return shellLine([hasOwnProgram ? 'node' : name, ...args.slice(0, MOST_NAMED)])
}

/** Returns the last lines that the runner printed, without stack frames. */
export function outputOf({ result }: Recording): string | undefined {
  const lines = result?.log.split('\n').filter((line) => line.trim() && !/^\s+at /.test(line)) ?? []
  return result && lines.length > 0 ? shortenPaths(lines.slice(-LOG_LINES).join('\n'), result) : undefined
}

/** Returns a note for each of the first few failures, and one note for all the rest. */
export function leftOut(failures: readonly (readonly [name: string, failure: string])[], why: string): string[] {
  const named = failures
    .slice(0, MOST_NAMED)
    .map(([name, failure]) => `left out, because it ${why}: ${name}: ${failure.slice(0, LONGEST_FAILURE)}`)
  return failures.length > MOST_NAMED
    ? [...named, `and ${failures.length - MOST_NAMED} more that were left out for that reason`]
    : named
}

/** Returns the tests, helpers and configuration files that mock `node:fs`. A test file counts only if it ran. */
export function filesThatMock({ root, listing }: Project, { testFiles }: Recording): string[] {
  const isHelper = (file: string): boolean => hasTestName(file) && !/[._-](test|spec)\.\w+$|fixture|^\.git\//.test(file)
  const files = new Set([...testFiles, ...listing.files.filter((file) => isScriptName(file) && isHelper(file))])
  return [...files].filter((file) => orNothing(() => mocksFs(file, fs.readFileSync(path.join(root, file), 'utf8'))))
}

/** Returns the reason why no fault can be tried, or undefined if at least one test passes. */
export function whyNoTests(
  project: Project,
  { tests, broken }: Recording,
  { filters, test }: SuiteSettings,
): string | undefined {
  if (tests.some(({ failure }) => !failure)) return undefined
  if (tests.length > 0)
    return `every test fails without any fault, so none can be used; make ${commandOf(project)} pass first`
  if (broken.size > 0)
    return 'no test ran, because the test files fail before their first test; if they need a build, run that first'
  const wanted = [
    filters.length > 0 && ` in a file whose path contains ${filters.join(' or ')}`,
    test && ` with the title ${test}`,
  ]
  return `no tests ran: ${commandOf(project)} found none${wanted.filter(Boolean).join('')}, or could not start`
}

/** Explains why `--test` or `--fault` selects nothing that can be tried. */
export function whyNoReplay({ tests }: Recording, { test, fault }: SuiteSettings): string {
  if (test !== undefined && !tests.some(({ title, failure }) => title === test && !failure))
    return `no test with the title ${test} passes without a fault`
  if (fault === undefined) return `the test ${test} reaches no file I/O, so nothing was tested`
  return `the code no longer makes the call in "${fault}"; if you have edited the code, run this again without --fault`
}

export function whyNoCalls(recording: Recording, mocking: readonly string[], { source, ops }: SuiteSettings): string {
  const count = recording.tests.filter(({ failure }) => !failure).length
  const code = source ? `the code in ${source.join(', ')}` : 'the code under test'
  const cause =
    mocking.length > 0
      ? `fs is mocked in ${someOf(mocking)}`
      : recording.around.uncovered.length > 0
        ? `The tests start ${recording.around.uncovered.join(' and ')}; use iofault sweep to inject faults there`
        : 'If that code is in a folder such as test/, or is loaded from another package, name it with --source'
  const calls = ops ? `makes no ${ops.join(' or ')} call` : 'reaches no file I/O'
  return `${code} ${calls} in the ${count === 1 ? 'test that passes' : `${count} tests that pass`}, so nothing was tested. ${cause}`
}

function noteOnScript(project: Project): string[] {
  const { name, unreadScript } = project.runner
  if (!unreadScript) return []
  return [
    `the test script ${JSON.stringify(unreadScript)} does not name the runner, so iofault ran ${commandOf(project)}; if ${name} needs arguments, give them after --`,
  ]
}

export function notesOnRecording(project: Project, recording: Recording, mocking: readonly string[]): string[] {
  const { tests, broken, unfinished, around, result } = recording
  const short = (text: string): string => (result ? shortenPaths(text, result) : text)
  const failing = tests.flatMap((test) => (test.failure ? [[describeTest(test), short(test.failure)] as const] : []))
  const how = result?.wasKilled
    ? 'was still running after a long wait; raise --timeout to give it more time'
    : 'ended its process'
  return [
    ...noteOnScript(project),
    ...leftOut(failing, 'fails without any fault'),
    ...leftOut(
      [...broken].map(([file, failure]) => [file, short(failure)]),
      'fails outside its tests',
    ),
    ...[...unfinished.keys()].map((name) => `left out, with the tests after it in its process: ${name} ${how}`),
    ...(mocking.length > 0 ? [`fs is mocked in ${someOf(mocking)}; a call to a mock gets no fault`] : []),
    ...(around.uncovered.length > 0
      ? [`the tests start ${around.uncovered.join(' and ')}, whose I/O gets no faults`]
      : []),
    ...project.listing.linked.map((name) => `${name} is too large to copy, so the tests reach it through a link`),
  ]
}

/**
 * Returns a warning to print before the first fault, or undefined if nothing that the tests start can bypass the guard.
 */
export function warningOfUnseenIo({ around: { uncovered } }: Recording, isCopy: boolean): string | undefined {
  if (uncovered.length === 0) return undefined
  const isConfined = isCopy && uncovered.every((who) => who === 'a child process') && hasLandlock()
  const risk = isConfined
    ? 'Landlock stops it from removing or truncating your files, but not from writing to them'
    : 'After a fault it can harm other files'
  return `the tests start ${uncovered.join(' and ')}, which runs in a copy of the project with a separate home folder. ${risk}`
}
