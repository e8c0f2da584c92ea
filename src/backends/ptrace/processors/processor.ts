/** All that the tracer knows of one kind of processor. */
export interface Processor {
  /** The `AUDIT_ARCH_` value that seccomp gives for its native calls. */
  auditArch: number
  /** Call numbers from here up belong to another ABI. */
  foreignCallsFrom?: number
  /** How many bytes below the stack pointer a function may be using. */
  redZoneBytes: number
  /** The length of the instruction that makes a system call. */
  instructionBytes: number
  /** Each register is an index into the 64-bit words of the kernel's `NT_PRSTATUS` set. */
  registers: {
    count: number
    /** The instruction takes the call's number from this register. */
    number: number
    /** This register holds the call's number at a stop. */
    call: number
    args: readonly number[]
    /** It may also be one of `args`. */
    result: number
    instruction: number
    stack: number
  }
  /** The register set through which a call's number is changed, where a write to `registers.call` has no effect. */
  callRegisterSet?: number
  /** The register has this value at the stop for a call's entry, and not at the stop for its exit. */
  entryMark: [register: number, value: number]
  callNumbers: Readonly<Record<string, number>>
}
