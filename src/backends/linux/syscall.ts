/** These are members of the kernel's `open_how`, `clone_args`, `flock` and `statfs` structures. */
export type Field = 'flags' | 'resolve' | 'l_type' | 'f_bsize' | 'f_blocks' | 'f_bfree' | 'f_bavail'

/** Describes one system call of a traced thread, for either tracer. Arguments are selected by index. */
export interface Syscall {
  readonly tid: number
  readonly name: string
  /** Reads an argument as a signed 32-bit integer. */
  int(index: number): number
  /** Reads an argument as a signed 64-bit integer. */
  long(index: number): number
  /** Reads a string argument. Returns undefined for a null or invalid pointer. */
  text(index: number): string | undefined
  /** Reads a member of the structure that an argument points to. */
  field(index: number, name: Field): number
  /** Returns the total length of a vectored call's buffers. */
  vectorBytes(): number
  /** Returns the absolute path of the descriptor in an argument, or undefined if the descriptor is not open. */
  pathOfDescriptor(index: number): string | undefined
  workingDirectory(): string | undefined
  /**
   * Changes a structure that the call has filled. Only a tracer that stops the thread has this method and the methods
   * below it.
   */
  setField?(index: number, name: Field, value: number): void
  /** Yields the contents of a write's buffers, in chunks. */
  data?(): Iterable<Uint8Array>
  /** Returns the file and offset that are mapped at the address in an argument, if the mapping is shared. */
  mappingAt?(index: number): { path: string; offset: number } | undefined
  /** Returns the descriptors that the socket message in an argument carries. */
  passedDescriptors?(index: number): number[]
}
