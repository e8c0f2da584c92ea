/** Holds everything that the tracer needs to know about one processor architecture. */
export interface Processor {
  /** Seccomp reports this `AUDIT_ARCH_` value for the processor's native calls. */
  auditArch: number
  /** Call numbers from here up belong to another ABI. */
  foreignCallsFrom?: number
  /** A function may be using this many bytes below the stack pointer. */
  redZoneBytes: number
  /** The instruction that makes a system call has this length. */
  instructionBytes: number
  /** Each register is an index into the 64-bit words of the kernel's `NT_PRSTATUS` set. */
  registers: {
    count: number
    /** The instruction takes the call's number from this register. */
    number: number
    /** This register holds the call's number at a stop. */
    call: number
    args: readonly number[]
    /** The result register may also be one of `args`. */
    result: number
    instruction: number
    stack: number
  }
  /** A call's number is changed through this register set, if writing to `registers.call` has no effect. */
  callRegisterSet?: number
  /** The register has this value at the stop for a call's entry, and not at the stop for its exit. */
  entryMark: [register: number, value: number]
  callNumbers: Readonly<Record<string, number>>
}
