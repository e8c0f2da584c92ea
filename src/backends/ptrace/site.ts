// Unwinding the stack at each call would cost too much. The stack's depth is free to read, and it distinguishes most of
// the code paths that lead to a call.

import { REGISTERS } from './processors/current.ts'
import type { Tracee } from './tracee.ts'

/** A call that is further than this from the origin is made on another stack, such as a thread's. */
const MAIN_STACK_BYTES = 1 << 20

/** Records a program, and its stack pointer at its first call. */
export interface Origin {
  program: string | undefined
  stack: number
}

export const originOf = (tracee: Tracee): Origin => ({
  program: tracee.link('exe'),
  stack: tracee.get(REGISTERS.stack),
})

/** Identifies the call at which the thread has stopped by its program and stack depth. */
export function siteOf(tracee: Tracee, { program, stack }: Origin): string | undefined {
  const depth = stack - tracee.get(REGISTERS.stack)
  return Math.abs(depth) < MAIN_STACK_BYTES ? `${program} ${depth}` : undefined
}
