import type { Op } from '../fs/file-system.ts'
import type { Outcome } from '../run/run.ts'
import type { CommandWorkload, ModuleWorkload } from '../run/workload.ts'
import type { FindingKind, HaltDetails } from './finding.ts'

/** Holds a scenario's `checks`. */
export interface CheckSettings {
  atomic: string[]
  volatile: string[]
  ignore: FindingKind[]
  strict: boolean
  durable: boolean
  verify?: ModuleWorkload | CommandWorkload
}

/** Holds a scenario's `sweep`. */
export interface SweepSettings {
  halt?: HaltDetails['kind']
  ops?: Op[]
  errors?: string[]
  depth?: number
  all?: boolean
  stdout?: boolean
}

export type NumberExpectation = number | { min?: number; max?: number }
export type TextExpectation = string | { contains: string }

export interface FileExpectation {
  text?: string
  contains?: string
  size?: number
  sameAs?: string
  prefixOf?: string
  symlink?: string
  exists?: boolean
  absent?: boolean
  directory?: true
}

/** Holds a scenario's `expect`. Sizes are in bytes, times are in milliseconds, and paths are as in a `FileSpec`. */
export interface Expectations {
  outcome?: Outcome
  error?: string
  exitCode?: NumberExpectation
  progress?: { files?: NumberExpectation; bytes?: NumberExpectation }
  peakOpenFiles?: NumberExpectation
  elapsed?: NumberExpectation
  stdout?: TextExpectation
  stderr?: TextExpectation
  result?: unknown
  files?: Map<string, FileExpectation>
  findings?: FindingKind[]
}

/** Describes an expectation that was not met. */
export interface Mismatch {
  /** The key is a path under `expect`, such as `progress.bytes` or `files.out.txt.size`. */
  key: string
  expected: unknown
  actual: unknown
}

/** This text replaces an actual value that the backend could not see. The expectation then counts as not met. */
export const NOT_VISIBLE = '(not visible on this backend)'
