import type { SweepSettings } from '../../judge/settings.ts'
import type { RunnerName } from '../../suite/find-runner.ts'

/** These settings come from the command line of `iofault test`. */
export interface SuiteSettings extends Pick<SweepSettings, 'ops' | 'errors' | 'all'> {
  runner?: RunnerName
  runnerArgs: readonly string[]
  /** Unless the list is empty, a test file's path must contain one of these strings. */
  filters: string[]
  source?: string[]
  since?: string
  /** `test` is the title of the only test to use, and `fault` is the name of the only fault to try. */
  test?: string
  fault?: string
  outside?: 'allow' | 'copy'
  timeout?: number
  strict?: boolean
  /** A replay needs these command-line options to behave like this sweep. */
  replayFlags: string[]
}
