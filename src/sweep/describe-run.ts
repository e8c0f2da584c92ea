import { globMatcher } from '../faults/glob.ts'
import type { Verdict } from '../judge/verdict.ts'
import { describeNoise } from '../noise/describe-noise.ts'
import type { Run } from '../run/run.ts'
import { endOfStderr, shortenPaths, shownCalls } from '../run/shorten-paths.ts'
import { excerptOf } from './excerpt.ts'
import type { Runner } from './runner.ts'

/** The keys of a report that say how a run ended. */
export function endingOf(run: Run): Partial<Verdict> {
  const { outcome, error, exitCode, progress } = run
  return {
    outcome,
    error: error && { code: error.code, message: shortenPaths(error.message, run) },
    exitCode,
    progress: progress && { files: progress.files, bytes: progress.bytes },
  }
}

/** What a person needs to see of a run that failed. */
export function failureDetails(run: Run): Partial<Verdict> {
  return { excerpt: shownCalls(excerptOf(run), run), stderr: endOfStderr(run) }
}

export function traceOf(run: Run): Partial<Verdict> {
  return { trace: shownCalls(run.trace, run), commandLine: run.commandLine }
}

export const HOW_TO_GIVE_FILES = 'give it files with --fixture DIR, or with `files` or `fixture` in a scenario'

/** The report of a scenario that does not work even without faults. */
export function failedWithoutFaults(run: Run, { scenario, start }: Runner): Verdict {
  const cause = shortenPaths(run.error?.message ?? '', run)
  const hint =
    run.error?.code === 'ENOENT' && start.list('.').length === start.beside.length
      ? `; the sandbox starts empty, so ${HOW_TO_GIVE_FILES}`
      : ''
  const reason = `the fault-free run ended in ${run.outcome === 'error' ? 'an error' : `a ${run.outcome}`}: ${cause}${hint}`
  return {
    name: scenario.name,
    status: 'failed',
    reason,
    ...endingOf(run),
    ...failureDetails(run),
    notes: Object.values(run.notes ?? {}),
  }
}

/** What the reader must know of the checks themselves. */
export function notesOnChecks({ scenario, start, faultFree, noise, inspector }: Runner): string[] {
  const unmatched = scenario.checks.atomic.filter((glob) => {
    const matches = globMatcher([glob])
    if (!faultFree?.changes || [...faultFree.changes.keys()].some(matches)) return false
    for (const [path] of start.walk()) if (matches(path)) return false
    return true
  })
  return [
    ...unmatched.map(
      (glob) => `checks.atomic names ${glob}, which is there neither before nor after the fault-free run`,
    ),
    ...describeNoise(noise, !scenario.inspect),
    ...(inspector?.notes ?? []),
  ]
}
