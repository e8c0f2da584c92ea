// Taking a stack at each call would cost too much. Its depth costs nothing, and tells most ways to a call apart.

import { REGISTERS } from './processors/current.ts'
import type { Tracee } from './tracee.ts'

/** Further off than this, the call is made on another stack, such as a thread's. */
const MAIN_STACK_BYTES = 1 << 20

/** A program, and where its stack was at its first call. */
export interface Origin {
  program: string | undefined
  stack: number
}

export const originOf = (tracee: Tracee): Origin => ({
  program: tracee.link('exe'),
  stack: tracee.get(REGISTERS.stack),
})

/** Of the call at which the thread has stopped. */
export function siteOf(tracee: Tracee, { program, stack }: Origin): string | undefined {
  const depth = stack - tracee.get(REGISTERS.stack)
  return Math.abs(depth) < MAIN_STACK_BYTES ? `${program} ${depth}` : undefined
}
