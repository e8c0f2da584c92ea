import { type AsyncFileSystem, type FileSystem, OP_NAMES, type Op } from './file-system.ts'

/**
 * Builds a `FileSystem` or an `AsyncFileSystem` with one function for each op. The functions in `own` override those
 * from `make`. Adding them by spreading the result would give each object its own hidden class, which slows every call.
 */
export function forEachOp<Calls extends FileSystem | AsyncFileSystem>(
  make: (op: Op) => (...args: unknown[]) => unknown,
  own: Partial<Calls> = {},
): Calls {
  return Object.assign(Object.fromEntries(OP_NAMES.map((op) => [op, make(op)])), own) as Calls
}

export function invoke(calls: FileSystem | AsyncFileSystem, op: Op, args: readonly unknown[]): unknown {
  return Reflect.apply(calls[op] as () => unknown, calls, args)
}
