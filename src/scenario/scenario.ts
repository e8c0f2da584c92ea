import type { Limits, Rule } from '../faults/rule.ts'
import type { Finding } from '../judge/finding.ts'
import type { CheckSettings, Expectations, SweepSettings } from '../judge/settings.ts'
import type { Backend } from '../run/backend.ts'
import type { RunConfig, Unfaulted } from '../run/workload.ts'
import type { Guard } from '../sandbox/outside-watch.ts'
import type { KeyPath, Problem } from './problem.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

/** Describes where a scenario came from. */
export interface ScenarioSource {
  /** This note explains why the file may have been decoded wrongly. */
  encodingNote?: string
  /** The path is spelled as the user typed it. A scenario made in code has no file. */
  file?: string
  /** This is the absolute path of the folder of `file`, or else the working directory. */
  dir: string
  /** Returns the `file:line:column` of a key. If the key is missing, it uses the nearest enclosing key. */
  positionOf(key: KeyPath): string | undefined
  /** Formats the problems for the user. */
  describeProblems(problems: readonly Problem[]): Pick<InvalidScenario, 'reason' | 'excerpt' | 'position'>
}

/** A `Scenario` is valid, and has its defaults filled in and its paths resolved. */
export interface Scenario {
  name: string
  document: ScenarioDocument
  source: ScenarioSource
  backend?: Backend
  config: RunConfig
  setup?: Unfaulted
  /** `setup` has already run, and its files are in the starting tree. */
  isSetUp?: boolean
  /** Only the second sweep, with `$TMPDIR` on another file system, has this. It holds the findings of the first. */
  firstSweepFindings?: readonly Finding[]
  /** A restarted scenario inherits this guard, so that real files outside the sandbox are not changed a second time. */
  guard?: Guard
  inspect?: Unfaulted
  faults: Rule[]
  limits: Limits
  checks: CheckSettings
  expect: Expectations
  sweep?: SweepSettings
}

/** Describes a scenario, or a file of scenarios, that cannot be run. */
export interface InvalidScenario {
  name: string
  file?: string
  /** The reason has one line for each problem, in the form `file:line:column: cause`. */
  reason: string
  /** The position is the `file:line:column` of the first problem. */
  position?: string
  /** The excerpt shows the offending lines of the file for a terminal, each with a caret beneath it. */
  excerpt?: string
}

export type ScenarioOrInvalid = Scenario | InvalidScenario

export function isInvalid(scenario: ScenarioOrInvalid): scenario is InvalidScenario {
  return 'reason' in scenario
}
