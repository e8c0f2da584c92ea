/** One system call of a traced thread, however the tracer learned of it. Arguments go by index. */
export interface Syscall {
  readonly tid: number
  readonly name: string
  /** A signed 32-bit argument. */
  int(index: number): number
  /** A signed 64-bit argument. */
  long(index: number): number
  /** Undefined for a null or bad pointer. */
  text(index: number): string | undefined
  /** The flags in the `open_how` of an `openat2`. */
  howFlags(): number
  /** The total length of a vectored call's buffers. */
  vectorBytes(): number
  /** The absolute path of the descriptor in an argument, or undefined if it is not open. */
  pathOfDescriptor(index: number): string | undefined
  workingDirectory(): string | undefined
}
