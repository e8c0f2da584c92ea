import type { InterposedRun } from './interposed-run.ts'
import type { Untyped } from './node-internals.ts'

/** How one function of a binding is carried out for a sandbox. */
export interface BindingCall {
  /** The arguments that may be a path or a descriptor. Default: the first. `carryOut` gets a path as a string of bytes. */
  pathOrFdArguments?: readonly number[]
  /** What its errors call it. Default: the function's name. */
  syscall?: string
  /** False for arguments that the native function would refuse by itself, before any I/O. */
  accepts?(...args: Untyped[]): boolean
  carryOut(run: InterposedRun, ...args: Untyped[]): unknown
}

export type BindingCalls = Readonly<Record<string, BindingCall>>
