import type { TraceRecord } from '../faults/trace.ts'
import { compareNames } from '../fs/byte-path.ts'
import type { Op } from '../fs/file-system.ts'
import type { Backend } from '../run/backend.ts'
import type { Outcome } from '../run/run.ts'
import { findingsMismatch } from './expectations.ts'
import type { Finding, HaltDetails } from './finding.ts'
import { canFail } from './ranking.ts'
import type { Mismatch, SweepSettings } from './settings.ts'

export interface SweepCounts {
  /** Counts the fault-free run's calls that have one of the chosen ops. */
  calls: number
  runs: number
  /** Counts the calls that sampling left out. */
  sampledOut: number
  /** Counts the planned faults that the backend cannot inject. */
  unsupported: number
  /** Counts the runs in which the planned fault did not fire. */
  unfired: number
  /** The workload got this kind of halt instead of faults. `runs` then counts the crash states that were judged. */
  halt?: HaltDetails['kind']
}

/** The worst status comes first. A `doubtful` site has only warnings. */
export const SITE_STATUSES = ['mishandled', 'doubtful', 'handled', 'not-reached'] as const

/** Describes a line of the code under test that reaches `node:fs`, and what its faults led to. */
export interface CoveredSite {
  /** The path is relative to the project, and has forward slashes. */
  file: string
  line: number
  status: (typeof SITE_STATUSES)[number]
  /** Findings are listed by id. */
  findings: string[]
}

export const inSourceOrder = (a: CoveredSite, b: CoveredSite): number => compareNames(a.file, b.file) || a.line - b.line

/** Describes one entry of the JSON report's `scenarios`. Keys that do not apply are left out. */
export interface ScenarioReport {
  name: string
  file?: string
  backend?: Backend
  status: 'passed' | 'failed' | 'skipped' | 'invalid'
  /** Says why the scenario is skipped or invalid, or why it failed if no mismatch or finding explains that. */
  reason?: string
  /**
   * Says that the scenario was interrupted, that its shard had no runs, that no planned fault fired, or that the
   * backend could inject none of the planned faults.
   */
  incomplete?: 'interrupted' | 'empty-shard' | 'unfired' | 'unsupported'
  outcome?: Outcome
  error?: { code?: string; message: string }
  exitCode?: number
  progress?: { files: number; bytes: number }
  /** Counts, for each rule, how often its effect applied. */
  fired?: number[]
  mismatches?: Mismatch[]
  /** These checks lacked the evidence that they need. */
  unchecked?: string[]
  findings?: Finding[]
  /** Warnings also fail the scenario. */
  strict?: true
  sweep?: SweepCounts
  /** Only `iofault test` reports coverage. */
  coverage?: { sites: CoveredSite[] }
  /** Lists the command-line options that changed what was tried, such as `--depth=2`. */
  options?: string[]
  /** The notes say what was not compared or not covered, and why. */
  notes?: string[]
  /** Repeats the `notes` that are about the baseline. Applying another baseline replaces them. */
  baselineNotes?: string[]
  /** The trace is included only with `--trace`. */
  trace?: TraceRecord[]
  /** With `--trace` on the strace backend, this is strace's command line, quoted for a shell. */
  commandLine?: string
}

/** A story lets a person follow one run and repeat it. */
export interface Story {
  /** Lists the calls around the fault. A jump in `seq` marks calls that were left out. */
  excerpt?: TraceRecord[]
  /** This scenario, written as YAML, repeats the run. */
  replayScenario?: string
}

/** A cell describes one fault on one call. Its story is kept only on request, for the HTML report. */
export interface SweepCell extends Story {
  /** Names the fault, as in `EIO` or `short, then ENOSPC from here on`. */
  fault: string
  /**
   * `survived` means that the run succeeded with the right result, and `reported` that it failed cleanly. `warning` and
   * `runtime` mean that it showed only warnings or Node's own bugs.
   */
  status: 'survived' | 'reported' | 'mishandled' | 'accepted' | 'warning' | 'runtime' | 'unfired' | 'unsupported'
  kinds?: Finding['kind'][]
  /** A second fault, injected while the first was being handled, led to findings of these kinds. */
  deeperKinds?: Finding['kind'][]
}

/** A row describes one call of the fault-free run, and what each fault on that call led to. */
export interface SweepRow {
  op: Op
  /** The path is a glob if the name varies. */
  path: string
  nth: number
  location?: string
  cells: SweepCell[]
}

/** A verdict is a scenario's report, plus what the human-readable reporters need. */
export interface Verdict extends ScenarioReport {
  findings?: (Finding & Story)[]
  /** `expect` names these kinds, so their findings fail nothing. */
  expectedKinds?: Finding['kind'][]
  /** The scenario or the command line limited the sweep to these ops and errors. */
  limitedTo?: Pick<SweepSettings, 'ops' | 'errors'>
  /** The duration is left out if nothing ran. */
  durationMs?: number
  /** The scenario starts at this `file:line:column`. */
  position?: string
  /** Counts the earlier scenarios in the same file that have the same name, across all shards. */
  namesakes?: number
  /** The scenario is invalid because of the machine, as when the temporary disk is full. */
  isMachineFailure?: true
  /** For an invalid scenario, this shows the offending lines. */
  sourceExcerpt?: string
  /** For a failed run, this lists the calls around its faults. */
  excerpt?: TraceRecord[]
  /** For a failed run, this holds the end of what the workload wrote to standard error. */
  stderr?: string
  /** These arguments to `npx iofault` run the scenario again. */
  replay?: string[]
  map?: SweepRow[]
}

/** Summarises a scenario's trials. A summary has a `status` only if the scenario could not be tried at all. */
export type Summary = Partial<Omit<Verdict, 'name'>>

/**
 * Decides a scenario's status. A scenario fails if it has a `reason`, or if its findings or its run are not as
 * expected. If it was interrupted before any failure showed, it is skipped, and its `reason` only says how far it got.
 */
export function withStatus(verdict: Verdict): Verdict {
  const { status, reason, findings, expectedKinds = [] } = verdict
  const wasInterrupted = verdict.incomplete === 'interrupted'
  const isSettled = status === 'invalid' || (status === 'skipped' && !wasInterrupted)
  if (!findings || !verdict.mismatches || isSettled) return verdict
  const mismatches = [
    ...verdict.mismatches.filter(({ key }) => key !== 'findings'),
    ...findingsMismatch(expectedKinds, findings, { strict: verdict.strict ?? false }),
  ]
  const mayFail = ({ notChecked, ...finding }: Finding): boolean =>
    notChecked === true && !expectedKinds.includes(finding.kind) && canFail(finding, { strict: verdict.strict })
  if (wasInterrupted && mismatches.length === 0 && !findings.some(mayFail))
    return { ...verdict, mismatches, status: 'skipped' }
  if (reason !== undefined || mismatches.length > 0) return { ...verdict, mismatches, status: 'failed' }
  return { ...verdict, mismatches, status: 'passed', excerpt: undefined, stderr: undefined }
}

const verdicts = new WeakMap<ScenarioReport, Verdict>()

/** These keys are only for human-readable output. Any other key enters the JSON report, and must then stay stable. */
const NOT_REPORTED: Record<Exclude<keyof Verdict, keyof ScenarioReport>, undefined> = {
  expectedKinds: undefined,
  limitedTo: undefined,
  durationMs: undefined,
  position: undefined,
  namesakes: undefined,
  isMachineFailure: undefined,
  sourceExcerpt: undefined,
  excerpt: undefined,
  stderr: undefined,
  replay: undefined,
  map: undefined,
}
const NO_STORY: Record<keyof Story, undefined> = { excerpt: undefined, replayScenario: undefined }

/** Returns the part of a verdict that programs may rely on. */
export function toReport(verdict: Verdict): ScenarioReport {
  const findings = verdict.findings?.map((finding) => ({ ...finding, ...NO_STORY }))
  const report: ScenarioReport = JSON.parse(JSON.stringify({ ...verdict, ...NOT_REPORTED, findings }))
  verdicts.set(report, verdict)
  return report
}

/** Returns the verdict that a report came from, so that a test matcher can print all its details. */
export function toVerdict(report: ScenarioReport): Verdict {
  return verdicts.get(report) ?? report
}
