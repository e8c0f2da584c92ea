import { join, posix } from 'node:path'
import { globMatcher } from '../faults/glob.ts'
import { tryStat } from '../fs/real-path.ts'
import { isSameAnswer } from '../judge/checks/answers.ts'
import type { Reference } from '../judge/reference.ts'
import type { Summary } from '../judge/verdict.ts'
import { describeNoise } from '../noise/describe-noise.ts'
import type { Notes, Run } from '../run/run.ts'
import { describeEnding, describeFailure, endOfStderr, shortenPaths, shownCalls } from '../run/shorten-paths.ts'
import type { RunConfig } from '../run/workload.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { excerptOf } from './excerpt.ts'

/** Returns the report fields that say how a run ended. */
export function endingOf(run: Run): Summary {
  const { outcome, error, exitCode, progress } = run
  return {
    outcome,
    error: error && { code: error.code, message: shortenPaths(error.message, run) },
    exitCode,
    progress: progress && { files: progress.files, bytes: progress.bytes },
  }
}

/** Returns the calls and the error output that the user needs to understand a failed run. */
export function failureDetails(run: Run): Summary {
  return { excerpt: shownCalls(excerptOf(run), run), stderr: endOfStderr(run) }
}

export function traceOf(run: Run): Summary {
  return { trace: shownCalls(run.trace, run), commandLine: run.commandLine }
}

export const HOW_TO_GIVE_FILES = 'give it files with --fixture DIR, or with `files` or `fixture` in a scenario'

/** Returns a word of the command that names a file beside the scenario, which the sandbox does not have. */
function fileBesideScenario({ workload, scenarioDir }: RunConfig, start: StartTree): string | undefined {
  const commands = [workload, 'server' in workload && workload.server?.client].flatMap((each) =>
    each && each.type === 'command' ? [each.command] : [],
  )
  // In a list, the program itself is found from the scenario's folder.
  const words = commands.flatMap((command) => [command].flat().slice(Array.isArray(command) ? 1 : 0))
  return words
    .flatMap((word) => word.match(/[^\s;|&<>"']+/g) ?? [])
    .map((word) => posix.normalize(word))
    .find((word) => !posix.isAbsolute(word) && !start.lookup(word) && tryStat(join(scenarioDir, word))?.isFile())
}

function hintOnMissingFiles({ error }: Run, start: StartTree, config: RunConfig): string {
  const file = fileBesideScenario(config, start)
  if (file !== undefined)
    return `; ${file} is not in the sandbox. Copy data in with --fixture DIR, or name a program as "$IOFAULT_SCENARIO_DIR/${file}" in a shell command`
  const isEmpty = start.list('.').length === start.beside.length
  return error?.code === 'ENOENT' && isEmpty ? `; the sandbox starts empty, so ${HOW_TO_GIVE_FILES}` : ''
}

/** Builds the report of a scenario that fails even without faults. */
export function failedWithoutFaults(run: Run, start: StartTree, config: RunConfig): Summary {
  const cause = run.server ? describeFailure(run) : describeEnding(run)
  const hint = hintOnMissingFiles(run, start, config)
  const reason = `the fault-free run ended in ${run.outcome === 'error' ? 'an error' : `a ${run.outcome}`}: ${cause}${hint}`
  return {
    status: 'failed',
    reason,
    ...endingOf(run),
    ...failureDetails(run),
    // The reason already includes the server's output.
    ...(run.server && { stderr: undefined }),
    notes: Object.values(run.notes ?? {}),
  }
}

export function notesOnAnswers({ answers = [] }: Reference): string[] {
  const [first, last] = [answers[0], answers.at(-1)]
  const note =
    'inspect gives the same answer before and after the workload, so it can detect corruption but not a lost change'
  return first && last && isSameAnswer(first, last) ? [note] : []
}

/** Returns the report's notes about the runs, the noise and the limits of the checks. */
export function notesOn(reference: Reference, ofRuns: Notes = {}): string[] {
  const { checks, start, faultFree, noise, answers } = reference
  const unmatched = checks.atomic.filter((glob) => {
    const matches = globMatcher([glob])
    if (!faultFree?.tree || [...faultFree.tree.keys()].some(matches)) return false
    for (const [path] of start.walk()) if (matches(path)) return false
    return true
  })
  return [
    ...Object.values(ofRuns),
    ...unmatched.map((glob) => `checks.atomic names ${glob}, which does not exist before or after the fault-free run`),
    ...describeNoise(noise, !answers),
    ...notesOnAnswers(reference),
  ]
}
