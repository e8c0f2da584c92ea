import type { WrittenRule } from '../faults/rule.ts'

/** The worst kind comes first. */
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

/** Says why a finding is only a warning. */
export type WarningReason = 'rare-fault' | 'unproven' | 'recovered' | 'disclosed' | 'cache' | 'not-required'

export const HALT_KINDS = ['kill', 'power-loss'] as const

/** Describes the kill or power loss that led to a finding. */
export interface HaltDetails {
  kind: (typeof HALT_KINDS)[number]
  /** Says when the halt happened, as in `after rename out.tmp → out (call 7)`. */
  at: string
  /** Lists the changes that had not reached the disk. */
  lost: string[]
  /** Lists the changes that reached the disk although they relied on a lost change. */
  kept: string[]
  /** Lists the file systems that were measured to behave in this way. */
  seenOn: string[]
  /** Suggests a fix, such as `sync out.tmp before the rename at save.js:14:3`. */
  fix?: string
  /** For a halt during recovery, this describes the workload's earlier halt. The other keys then describe `inspect`. */
  earlier?: Pick<HaltDetails, 'kind' | 'at' | 'lost'>
}

/** A finding reports an automatic check that failed. */
export interface Finding {
  kind: FindingKind
  severity: Severity
  /** Every warning has a reason. Its message usually ends with advice on how to settle it. */
  reason?: WarningReason
  /** `runtime` marks one of Node's own bugs, which is shown but fails nothing. */
  origin: 'workload' | 'runtime'
  message: string
  path?: string
  /** Points at the code to open, as `file:line:column`. If there are no source lines, it is a function's name. */
  location?: string
  /** Lists the frames outside Node and iofault, innermost first. */
  stack?: string[]
  /** The id stays the same when lines are added, when the project moves, and on another backend. */
  id?: string
  /** For Node code on ptrace, this is the id that the finding has without its line. A baseline may list either id. */
  formerId?: string
  /** Findings that are symptoms of one bug share this value. */
  cause?: string
  /** For a command, this names the program in which the fault was injected. */
  process?: string
  /** Holds the end of what a command wrote to standard error. */
  stderr?: string
  /** Lists the faults that led to the finding, written as rules. */
  faults?: WrittenRule[]
  /** Says where the fault occurs in practice, such as `a full disk or quota`. */
  occurs?: string
  halt?: HaltDetails
  /** Counts the runs of a sweep that were grouped into this finding. */
  count?: number
  /** A sweep saw the finding, but could not reproduce it in a fresh process. */
  unconfirmed?: true
  /** A sweep saw the finding, but was interrupted before it could try to reproduce it. */
  notChecked?: true
  /** The baseline lists the finding, so it fails nothing. */
  accepted?: true
  /** `--save` wrote this scenario file for the finding. */
  saved?: string
  /** Lists the other files that the same code harmed in the same way during a sweep. */
  otherPaths?: string[]
  /** With `iofault test`, this names the test that showed the finding, as in `test/store.test.js > Store > saves`. */
  test?: string
  /** With `iofault test`, these arguments to `npx iofault` run the same test with the same fault. */
  replay?: string[]
}
