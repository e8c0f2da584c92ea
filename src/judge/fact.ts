import type { Op } from '../fs/file-system.ts'
import type { Halt } from '../halts/halt-trees.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { Finding } from './finding.ts'

/** What shows that a finding did harm. */
type Proof =
  /** The user's `inspect`, `verify` or `checks.atomic` does not accept the result. */
  | 'rejected'
  /** An output is missing, empty or cut short. */
  | 'incomplete'
  /** A call that carries data failed, and an output that depends on no chance differs. */
  | 'wrong-output'
  | 'unread-input'
  | 'old-content-gone'
  | 'wider-rights'
  /** A crash, a hang, a broken handler, a leak, or another breach of the rules for descriptors and scenarios. */
  | 'misbehaved'
  /** A leftover makes the next run fail, or each failure leaves one more. */
  | 'blocks'
  | 'piles-up'
  /** The next run fails or gives a wrong result, though it works on the starting tree and on the finished one. */
  | 'next-run-wrong'

/** Either the proof of harm, or a sentence that says why there is none and what would settle it. */
export type Harm = { proof: Proof; unproven?: never } | { proof?: never; unproven: string }

/** What a check observed. It has no severity: `severityOf` gives that. */
export type Fact = Pick<Finding, 'message' | 'path' | 'process'> &
  Harm & {
    /**
     * A scenario with `faults` is not failed by it unless it is strict. Such scenarios are kept as regression tests, so a
     * check that is added or sharpened may not begin to fail them.
     */
    optIn?: boolean
    /** The harm is undone if the next run makes this path whole. */
    repairedWith?: string
    /** The file has all its length, so as little as a field of its header may be wrong. */
    onlyDiffers?: boolean
    /** It is a leftover that the next run removes or takes over. */
    isCleared?: boolean
    /** Describes the bug of Node's own that explains it. */
    runtimeBug?: string
    /** Where it showed, if that is not where the fault was met. */
    stack?: Stack
    /** Matches its path in any run, where the noise does not know that the name varies. */
    glob?: string
    /** The call on a closed descriptor that it is about. `nth` counts such calls with this op on this file. */
    call?: { op: Op; location?: string; nth: number }
    /** The way in which the tree of a halt came about. */
    halt?: Halt
  }

/** A fact that is its own proof. */
export const misbehaved = (message: string): Fact => ({ message, proof: 'misbehaved' })
