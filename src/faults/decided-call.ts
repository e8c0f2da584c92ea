import type { Call } from './disk-model.ts'
import type { Decision } from './injector.ts'
import type { TraceRecord } from './trace.ts'
import type { Flush } from './writeback-errors.ts'

/** The ledger has decided this call, which has not yet ended. The engine applies `error`, `maxBytes` and `delay`. */
export interface DecidedCall {
  readonly call: Call
  readonly record: TraceRecord
  readonly decision?: Decision
  /** The call must fail with this errno. It must not run, unless it is a `close`. */
  error?: string
  /** The call must run with this smaller length. */
  maxBytes?: number
  /** The delay is in milliseconds. */
  delay?: number
  /** Only a sync or a close has this. */
  flush?: Flush
}
