import { type AsyncFileSystem, type FileSystem, OP_NAMES, type Op } from './file-system.ts'

/** Builds an object with one function for each op: a `FileSystem` or an `AsyncFileSystem`. */
export function forEachOp<Calls extends FileSystem | AsyncFileSystem>(
  make: (op: Op) => (...args: unknown[]) => unknown,
): Calls {
  return Object.fromEntries(OP_NAMES.map((op) => [op, make(op)])) as Calls
}

export function invoke(calls: FileSystem | AsyncFileSystem, op: Op, args: readonly unknown[]): unknown {
  return Reflect.apply(calls[op] as () => unknown, calls, args)
}
