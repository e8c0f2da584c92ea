// A sweep of a project's own tests records the suite once, and then tries each fault of each call site in one test.
import { hash } from 'node:crypto'
import { availableParallelism } from 'node:os'
import { inSourceOrder, type Summary, type Verdict } from '../../judge/verdict.ts'
import { groupByCause } from '../../locate/causes.ts'
import { someOf } from '../../noise/describe-noise.ts'
import { NamePatterns } from '../../noise/name-patterns.ts'
import { realTimers } from '../../os/real-timers.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import type { TestWorkload } from '../../run/workload.ts'
import { clearAbandonedFolders } from '../../sandbox/abandoned-folders.ts'
import { temporaryFolder } from '../../sandbox/scratch.ts'
import { DEFAULT_TIMEOUT_MS } from '../../scenario/parse-scenario.ts'
import { filesChangedSince } from '../../suite/git-files.ts'
import { Project } from '../../suite/project.ts'
import { describeTest } from '../../suite/protocol.ts'
import type { Recording } from '../../suite/recording.ts'
import { guardAfter } from '../guards.ts'
import { type HarnessOptions, inShard } from '../options.ts'
import { verdictOf } from '../pipeline.ts'
import { withExcerpt } from '../story.ts'
import {
  filesThatMock,
  leftOut,
  notesOnRecording,
  outputOf,
  warningOfUnseenIo,
  whyNoCalls,
  whyNoReplay,
  whyNoTests,
} from './describe-suite.ts'
import { type Target, targetsOf } from './plan-tests.ts'
import type { SuiteSettings } from './settings.ts'
import { fileAndLineOf, sourceFilesOf, triedSites, unreachedSites } from './site-coverage.ts'
import { SUITE_BACKEND, SUITE_NAME, type Suite, scenarioOf } from './test-sessions.ts'
import { TestSweep } from './try-tests.ts'

const WHOLE_SUITE: TestWorkload = { type: 'test', tests: [], files: [] }
const KEEPS_ALL = { usual: [], blocksAllChanges: true }

/** A replay records its test alone first. The other tests of its file run only if that does not reach the fault. */
async function recordSuite(project: Project, settings: SuiteSettings, options: HarnessOptions): Promise<Recording> {
  const {
    filters: [file],
    test: title,
    fault,
    outside,
  } = settings
  const guard = outside === 'allow' ? undefined : KEEPS_ALL
  const onTest = (done: number): void => options.onProgress?.({ done, total: 0, findings: 0 })
  if (file !== undefined && title !== undefined && fault !== undefined) {
    const alone = await project.record(
      { workload: { type: 'test', tests: [{ file, title }], files: [file] }, guard },
      onTest,
    )
    if (chooseTargets(alone, settings).length > 0) return alone
  }
  return project.record({ workload: WHOLE_SUITE, guard }, onTest)
}

function chooseTargets({ tests }: Recording, settings: SuiteSettings): Target[] {
  const { test: title, fault } = settings
  const named = tests.filter((test) => test.title === (title ?? test.title) && !test.failure)
  if (fault === undefined) return targetsOf(named, settings)
  // The call may have been recorded under another test, as happens to the calls of a hook.
  const targets = targetsOf(tests, settings).filter(({ site, call }) => fault.startsWith(`${site} ${call.op} `))
  return title === undefined
    ? targets
    : targets.flatMap((target) => (named.length > 0 ? { ...target, tests: named } : []))
}

/** Each shard makes its own recording, so the shard of a call site must not depend on which other sites were found. */
const positionOf = ({ site }: Target): number => Number.parseInt(hash('sha1', site).slice(0, 8), 16)

async function sweepRecorded(
  suite: Suite,
  recording: Recording,
  changed: ReadonlySet<string> | undefined,
): Promise<Summary> {
  const { project, settings, options } = suite
  const mocking = filesThatMock(project, recording)
  const notes = notesOnRecording(project, recording, mocking)
  const refusal = whyNoTests(project, recording, settings)
  if (refusal)
    return {
      status: 'invalid',
      reason: refusal,
      notes,
      stderr: recording.tests.length > 0 ? undefined : outputOf(recording),
    }

  const isWanted = (file: string): boolean => changed?.has(file) ?? true
  const all = chooseTargets(recording, settings).filter(({ site }) => isWanted(fileAndLineOf(site).file))
  const isReplay = settings.test !== undefined || settings.fault !== undefined
  const files = isReplay ? [] : sourceFilesOf(project, recording, settings.source).filter(isWanted)
  const reached = recording.tests.flatMap(({ calls, failure }) => (failure ? [] : calls.map(({ site }) => site)))
  const unreached = unreachedSites(project.root, files, reached)
  if (all.length === 0) {
    const common = { notes, coverage: { sites: unreached } }
    if (isReplay) return { status: 'invalid', reason: whyNoReplay(recording, settings), notes }
    if (!changed) return { status: 'invalid', reason: whyNoCalls(recording, mocking, settings), ...common }
    const since = `the files that changed since ${settings.since}`
    if (unreached.length > 0)
      return {
        status: 'invalid',
        reason: `no test reaches the call sites in ${since}, so nothing was tested`,
        ...common,
      }
    return { status: 'skipped', reason: `${since} have no call site`, ...common }
  }

  const warning = warningOfUnseenIo(recording, settings.outside !== 'allow')
  if (warning) options.onWarning?.(warning)
  const targets = all.filter((target) => inShard(positionOf(target), options.shard))
  const sweep = new TestSweep(suite, recording.tests)
  await sweep.run(targets).catch((error) => {
    if (!options.signal?.aborted) throw error
  })
  const missed = options.signal?.aborted
    ? []
    : [...new Set(targets.flatMap(({ site }) => (sweep.sites.has(site) ? [] : site)))]
  const failingAlone = [...sweep.failingAlone].map(([test, failure]) => [describeTest(test), failure] as const)
  notes.push(...leftOut(failingAlone, 'passes in the suite but fails when it runs alone, without any fault'))
  if (missed.length > 0 && settings.fault === undefined)
    notes.push(
      `the whole suite reaches these call sites, but no test reaches them when it runs alone: ${someOf(missed)}`,
    )
  if (sweep.sitesWithRuntimeBugs.size > 0)
    notes.push(
      `a fault triggered one of Node's own bugs, which does not count as a failure, at ${someOf([...sweep.sitesWithRuntimeBugs].sort())}`,
    )
  const sites = [
    ...triedSites(sweep),
    ...unreached,
    ...missed.map((site) => ({ ...fileAndLineOf(site), status: 'not-reached' as const, findings: [] })),
  ]
  const examples = sweep.symptoms.list().map(({ examples: [example], runs }) => ({ ...example, runs, harmed: [] }))
  const summary = {
    mismatches: [],
    findings: groupByCause(examples, new NamePatterns()).map(withExcerpt),
    sweep: { calls: all.length, ...sweep.counts, sampledOut: 0, unsupported: 0 },
    coverage: { sites: sites.sort(inSourceOrder) },
    notes,
  }
  const triedNothing = sweep.counts.runs === 0 && targets.length > 0 && !options.signal?.aborted
  return triedNothing
    ? {
        ...summary,
        status: 'invalid',
        reason:
          settings.fault === undefined
            ? 'no test that reaches a call site makes the same calls when it runs alone, so nothing was tested'
            : whyNoReplay(recording, settings),
      }
    : summary
}

async function sweepProject(project: Project, settings: SuiteSettings, options: HarnessOptions): Promise<Verdict> {
  const changed = settings.since === undefined ? undefined : new Set(filesChangedSince(project.root, settings.since))
  const recording = await recordSuite(project, settings, options)
  const guard = settings.outside === 'allow' ? guardAfter(recording.around) : KEEPS_ALL
  const suite = { project, settings, options, guard }
  const summary = await sweepRecorded(suite, recording, changed)
  return verdictOf({ scenario: scenarioOf(suite, WHOLE_SUITE, 0), options }, summary)
}

/** Sweeps the tests of the project in the working directory. Any failure is reported in the verdict, not thrown. */
export async function sweepSuite(settings: SuiteSettings, options: HarnessOptions): Promise<Verdict> {
  const { runner, runnerArgs, filters, source = [], all = false, timeout = DEFAULT_TIMEOUT_MS } = settings
  const began = realTimers.now()
  const heading = { name: SUITE_NAME, file: 'package.json', backend: SUITE_BACKEND } as const
  let project: Project | undefined
  const stop = (): void => void project?.close()
  options.signal?.addEventListener('abort', stop)
  try {
    clearAbandonedFolders(temporaryFolder(), [process.cwd()])
    const jobs = options.jobs ?? availableParallelism()
    project = new Project({ runner, runnerArgs, filters, source, byCallers: all, jobs, timeoutMs: timeout })
    const { notes, ...verdict } = await sweepProject(project, settings, options)
    return { ...heading, ...verdict, notes: notes?.length ? notes : undefined, durationMs: realTimers.now() - began }
  } catch (error) {
    if (options.signal?.aborted)
      return { ...heading, status: 'skipped', reason: 'interrupted', incomplete: 'interrupted' }
    const { dueTo, message } = CannotRun.from(error)
    return { ...heading, status: 'invalid', reason: message, ...(dueTo === 'machine' && { isMachineFailure: true }) }
  } finally {
    options.signal?.removeEventListener('abort', stop)
    await project?.close()
  }
}
