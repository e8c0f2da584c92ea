import { type AsyncFileSystem, type FileSystem, OP_NAMES, type Op } from './file-system.ts'

/**
 * Builds an object with one function for each op: a `FileSystem` or an `AsyncFileSystem`. Those in `own` are taken as
 * they are. Spreading the result to add them would give each object a hidden class of its own, which slows every call.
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
