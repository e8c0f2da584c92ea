import type { Op } from '../fs/file-system.ts'
import type { Halt } from '../halts/halt-trees.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { Finding } from './finding.ts'

/** A proof shows that a finding did harm. */
type Proof =
  /** The user's `inspect`, `verify` or `checks.atomic` does not accept the result. */
  | 'rejected'
  /** An output is missing, empty or cut short. */
  | 'incomplete'
  /** A call that carries data failed, and a deterministic output differs. */
  | 'wrong-output'
  | 'unread-input'
  | 'old-content-gone'
  | 'wider-rights'
  /** The run crashed, hung, had a broken handler, leaked, or broke another rule for descriptors or scenarios. */
  | 'misbehaved'
  /** A leftover makes the next run fail, or each failure leaves one more. */
  | 'blocks'
  | 'piles-up'
  /** The next run fails or gives a wrong result, though it works on the starting tree and on the finished one. */
  | 'next-run-wrong'

/** Holds either the proof of harm, or a sentence that says why there is no proof and how to find out. */
export type Harm = { proof: Proof; unproven?: never } | { proof?: never; unproven: string }

/** A fact is what a check observed. It has no severity, which `severityOf` decides later. */
export type Fact = Pick<Finding, 'message' | 'path' | 'process'> &
  Harm & {
    /**
     * The fact fails a scenario with `faults` only if the scenario is strict. Users keep such scenarios as regression
     * tests, so a new or stricter check must not start to fail them.
     */
    optIn?: boolean
    /** The harm is undone if the next run gives this path its complete content. */
    repairedWith?: string
    /** The file is not too short, so the damage may be as small as one field of its header. */
    onlyDiffers?: boolean
    /** The file is a leftover that the next run removes or reuses. */
    isCleared?: boolean
    /** If one of Node's own bugs explains the fact, this text describes the bug. */
    runtimeBug?: string
    /** The stack is given if the problem showed somewhere other than at the faulted call. */
    stack?: Stack
    /** This glob matches the path in any run. It is needed if the noise does not know that the name varies. */
    glob?: string
    /** Identifies the call that used a closed descriptor. `nth` counts such calls with this op on this file. */
    call?: { op: Op; location?: string; nth: number }
    /** This halt produced the crash state that was checked. */
    halt?: Halt
  }

/** Makes a fact that needs no further proof of harm. */
export const misbehaved = (message: string): Fact => ({ message, proof: 'misbehaved' })
