import type { Call } from './disk-model.ts'
import type { Decision } from './injector.ts'
import type { TraceRecord } from './trace.ts'
import type { Flush } from './writeback-errors.ts'

/** A call that has been decided and has not ended. The engine carries out `error`, `maxBytes` and `delay`. */
export interface DecidedCall {
  readonly call: Call
  readonly record: TraceRecord
  readonly decision?: Decision
  /** Fail with this errno. The call must not run, unless it is a `close`. */
  error?: string
  /** Run the call with this smaller length. */
  maxBytes?: number
  /** Milliseconds. */
  delay?: number
  /** Of a sync or close. */
  flush?: Flush
}
