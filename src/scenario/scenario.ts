import type { Limits, Rule } from '../faults/rule.ts'
import type { Finding } from '../judge/finding.ts'
import type { CheckSettings, Expectations, SweepSettings } from '../judge/settings.ts'
import type { Backend } from '../run/backend.ts'
import type { RunConfig, Unfaulted } from '../run/workload.ts'
import type { Guard } from '../sandbox/outside-watch.ts'
import type { KeyPath, Problem } from './problem.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

/** Where a scenario came from. */
export interface ScenarioSource {
  /** Why the file may have been misread. */
  encodingNote?: string
  /** As the user named it. A scenario made in code has none. */
  file?: string
  /** The absolute folder of `file`, or the working directory. */
  dir: string
  /** `file:line:column` of a key, or of the nearest thing around it that is written. */
  positionOf(key: KeyPath): string | undefined
  /** The problems as a user reads them. */
  describeProblems(problems: readonly Problem[]): Pick<InvalidScenario, 'reason' | 'excerpt' | 'position'>
}

/** A valid scenario, with its defaults filled in and its paths resolved. */
export interface Scenario {
  name: string
  document: ScenarioDocument
  source: ScenarioSource
  backend?: Backend
  config: RunConfig
  setup?: Unfaulted
  /** What `setup` leaves is in the starting tree by now. */
  isSetUp?: boolean
  /** Given for the second sweep, with `$TMPDIR` on another file system: the findings of the first. */
  toldBefore?: readonly Finding[]
  /** Given once a fault-free run has made its changes outside the sandbox, which no later run repeats. */
  guard?: Guard
  inspect?: Unfaulted
  faults: Rule[]
  limits: Limits
  checks: CheckSettings
  expect: Expectations
  sweep?: SweepSettings
}

/** A scenario, or a file of them, that cannot be run. */
export interface InvalidScenario {
  name: string
  file?: string
  /** One line for each problem: `file:line:column: cause`. */
  reason: string
  /** `file:line:column` of the first problem. */
  position?: string
  /** The offending lines of the file, each with a caret beneath, for a terminal. */
  excerpt?: string
}

export type ScenarioOrInvalid = Scenario | InvalidScenario

export function isInvalid(scenario: ScenarioOrInvalid): scenario is InvalidScenario {
  return 'reason' in scenario
}
