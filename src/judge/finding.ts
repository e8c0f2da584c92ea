import type { WrittenRule } from '../faults/rule.ts'

/** The worst first. */
export const FINDING_KINDS = [
  'data-loss',
  'corrupt',
  'wrong-result',
  'not-atomic',
  'not-durable',
  'wrong-mode',
  'verify-failed',
  'wrong-progress',
  'crash',
  'hang',
  'broken-handler',
  'double-close',
  'use-after-close',
  'fd-leak',
  'permit-leak',
  'leftover-file',
  'outside-write',
  'unfired-fault',
] as const

export type FindingKind = (typeof FINDING_KINDS)[number]

/** An error has evidence of harm. A warning may be harmless or intended, and fails only under `strict`. */
export type Severity = 'error' | 'warning'

/** Why a finding is only a warning. */
export type WarningReason = 'rare-fault' | 'unproven' | 'recovered' | 'disclosed' | 'cache' | 'not-required'

export const HALT_KINDS = ['kill', 'power-loss'] as const

/** The kill or power loss that led to a finding. */
export interface HaltDetails {
  kind: (typeof HALT_KINDS)[number]
  /** Such as `after rename out.tmp → out (call 7)`. */
  at: string
  /** What had not reached the disk. */
  lost: string[]
  /** What had, of the same files. */
  kept: string[]
  /** The file systems on which this was seen. */
  seenOn: string[]
  /** Such as `sync out.tmp before the rename at save.js:14:3`. */
  fix?: string
  /** Given for a halt during recovery: the halt of the workload before it. The other keys are then about `inspect`. */
  earlier?: Pick<HaltDetails, 'kind' | 'at' | 'lost'>
}

/** A failed automatic check. */
export interface Finding {
  kind: FindingKind
  severity: Severity
  /** Every warning has one. Its message then ends with what would settle it. */
  reason?: WarningReason
  /** `runtime` marks one of Node's own bugs, which is shown but fails nothing. */
  origin: 'workload' | 'runtime'
  message: string
  path?: string
  /** The frame that a person would open: `file:line:column`, or a function's name where there are no source lines. */
  location?: string
  /** The frames outside Node and iofault, innermost first. */
  stack?: string[]
  /** Stays the same when lines are added, in another folder and on another backend. */
  id?: string
  /** Of Node code on ptrace: the id that it has where its line is not known. A baseline may list it under either. */
  formerId?: string
  /** Shared by the findings that are symptoms of one bug. */
  cause?: string
  /** Of a command, the program that met the fault. */
  process?: string
  /** The end of what a command wrote to standard error. */
  stderr?: string
  /** The faults that led to it, written as rules. */
  faults?: WrittenRule[]
  /** Where its fault occurs in practice, such as `a full disk or quota`. */
  occurs?: string
  halt?: HaltDetails
  /** How many runs of a sweep were grouped into it. */
  count?: number
  /** A sweep saw it, but not again in a fresh process. */
  unconfirmed?: true
  /** A sweep saw it, and was interrupted before it could try it again. */
  notChecked?: true
  /** The baseline lists it, so it fails nothing. */
  accepted?: true
  /** The scenario file that `--save` wrote for it. */
  saved?: string
  /** The other files to which a sweep saw the same code do the same. */
  otherPaths?: string[]
  /** Of `iofault test`: the test that showed it, as in `test/store.test.js > Store > saves`. */
  test?: string
  /** Of `iofault test`: the arguments to `npx iofault` that run that test with that fault. */
  replay?: string[]
}
