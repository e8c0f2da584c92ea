import type { FaultLayer } from '../../../faults/fault-layer.ts'
import { callError } from '../../../fs/errno.ts'
import { type FileSystem, OPS, type Op } from '../../../fs/file-system.ts'
import { forEachOp, invoke } from '../../../fs/for-each-op.ts'
import type { Located } from '../../../fs/locate.ts'
import { realFs } from '../../../fs/real-fs.ts'
import type { OutsideCall } from '../../../sandbox/outside-watch.ts'
import { fromWorkingDirectory, type ProcessPaths } from './process-paths.ts'

export const STDOUT_FD = 1

interface Routes {
  processPaths: ProcessPaths
  isOnDisk: boolean
  faultsStdout?: boolean
  /** Throws if the call may not be made. */
  checkOutside(call: OutsideCall): void
}

/** The whole file system as a workload sees it: the fault layer inside the sandbox, and the real disk around it. */
export function routedFs(
  layer: FaultLayer,
  { processPaths, isOnDisk, faultsStdout, checkOutside }: Routes,
): FileSystem {
  function onPath(op: Op, args: unknown[]): unknown {
    const { follows, hasDest } = OPS[op]
    const paths = args.slice(0, hasDest ? 2 : 1).map((given) => fromWorkingDirectory(given as string))
    if (paths.includes('')) throw callError('ENOENT', op, args)
    const places = paths.map((target) => layer.locate(target, follows?.(args) ?? false))
    const rest = args.slice(paths.length)
    if (places.every(({ inside }) => inside))
      return layer.callOn(op, [...paths, ...rest], places[0] as Located, places[1])
    const isCrossing = places.some(({ inside }) => inside)
    // Memory is another file system than the disk.
    if (isCrossing && !isOnDisk) throw callError('EXDEV', op, args)
    const [first = '', dest] = places.map(({ fullPath }) => fullPath)
    checkOutside({ op, path: first, dest, flags: op === 'open' ? (rest[0] as number) : undefined })
    if (isCrossing) return invoke(layer.fs, op, paths)
    const result = invoke(realFs, op, [...(isOnDisk ? paths : places.map(({ fullPath }) => fullPath)), ...rest])
    if (op === 'open') layer.descriptors.delete(result as number)
    return result
  }

  const stdout = faultsStdout ? { ...realFs, write: layer.openStdout(realFs) } : realFs
  const holderOf = (fd: number): FileSystem =>
    layer.descriptors.has(fd) ? layer.fs : fd === STDOUT_FD ? stdout : realFs
  const route = (op: Op, args: unknown[]): unknown =>
    typeof args[0] === 'number' ? invoke(holderOf(args[0]), op, args) : onPath(op, args)
  return forEachOp<FileSystem>(
    (op) =>
      (...args) =>
        typeof args[0] === 'number' ? invoke(holderOf(args[0]), op, args) : processPaths.call(op, args, route),
    {
      // Spelled out, since these two are nearly all of a busy workload's calls.
      read: (fd, into, position) => holderOf(fd).read(fd, into, position),
      write: (fd, bytes, position) => holderOf(fd).write(fd, bytes, position),
    },
  )
}
