import type { Recorded } from '../judge/reference.ts'
import type { Verdict } from '../judge/verdict.ts'

/** What a scenario's trials came to. One that has a `status` could not be tried at all. */
export type Summary = Partial<Omit<Verdict, 'name'>>

/** What differs between a scenario with its own faults, a sweep of faults and a sweep of halts. */
export interface Strategy {
  record(): Promise<Recorded>
  /** Plans the trials, has each executed and judged, and gathers their findings. */
  tryAll(reference: Recorded): Promise<Summary>
}
