import type { Untyped } from './node-internals.ts'
import type { Session } from './session.ts'

/** How one function of a binding is carried out for a sandbox. */
export interface BindingCall {
  /** The arguments that may be a path or a descriptor. Default: the first. `run` gets a path as a string of bytes. */
  pathOrFdArguments?: readonly number[]
  /** What its errors call it. Default: the function's name. */
  syscall?: string
  /** False for arguments that the native function would refuse by itself, before any I/O. */
  accepts?(...args: Untyped[]): boolean
  run(session: Session, ...args: Untyped[]): unknown
}

export type BindingCalls = Readonly<Record<string, BindingCall>>
