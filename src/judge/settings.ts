import type { Op } from '../fs/file-system.ts'
import type { Outcome } from '../run/run.ts'
import type { CommandWorkload, ModuleWorkload } from '../run/workload.ts'
import type { FindingKind, HaltDetails } from './finding.ts'

/** A scenario's `checks`. */
export interface CheckSettings {
  atomic: string[]
  volatile: string[]
  ignore: FindingKind[]
  strict: boolean
  durable: boolean
  verify?: ModuleWorkload | CommandWorkload
}

/** A scenario's `sweep`. */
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

/** A scenario's `expect`. Sizes are bytes, times are milliseconds, and paths are in the form of a `FileSpec`'s. */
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

/** Something under `expect` that did not hold. */
export interface Mismatch {
  /** Its place under `expect`, such as `progress.bytes` or `files.out.txt.size`. */
  key: string
  expected: unknown
  actual: unknown
}

/** Stands for the actual value where the run gave no evidence of it. Such an expectation does not hold. */
export const OUT_OF_REACH = '(not visible on this backend)'
