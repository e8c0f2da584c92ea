/** Members of `open_how`, `clone_args`, `flock` and `statfs`. */
export type Field = 'flags' | 'resolve' | 'l_type' | 'f_bsize' | 'f_blocks' | 'f_bfree' | 'f_bavail'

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
  /** A member of the structure that an argument points to. */
  field(index: number, name: Field): number
  /** The total length of a vectored call's buffers. */
  vectorBytes(): number
  /** The absolute path of the descriptor in an argument, or undefined if it is not open. */
  pathOfDescriptor(index: number): string | undefined
  workingDirectory(): string | undefined
  /** Only a tracer that stops the thread has the rest. This changes a structure that the call has filled. */
  setField?(index: number, name: Field, value: number): void
  /** What a write's buffers hold, in chunks. */
  data?(): Iterable<Uint8Array>
  /** The file that is mapped at the address in an argument, and the offset there, if changes go to that file. */
  mappingAt?(index: number): { path: string; offset: number } | undefined
  /** The descriptors that the message in an argument carries. */
  passedDescriptors?(index: number): number[]
}
