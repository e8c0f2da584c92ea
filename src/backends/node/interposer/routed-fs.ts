import type { FaultLayer } from '../../../faults/fault-layer.ts'
import { callError } from '../../../fs/errno.ts'
import { type FileSystem, OPS, type Op } from '../../../fs/file-system.ts'
import { forEachOp, invoke } from '../../../fs/for-each-op.ts'
import type { Located } from '../../../fs/locate.ts'
import { realFs } from '../../../fs/real-fs.ts'
import type { OutsideCall } from '../../../sandbox/outside-call.ts'
import { locatedAt, type OutsideView, type ResolvedPath } from '../../../sandbox/outside-view.ts'
import type { Routing } from '../../../sandbox/outside-watch.ts'
import { callOnDescriptor } from './outside-calls.ts'
import type { ProcessPaths } from './process-paths.ts'
import { fromWorkingDirectory } from './working-directory.ts'

export const STDOUT_FD = 1

interface Routes {
  processPaths: ProcessPaths
  isOnDisk: boolean
  faultsStdout?: boolean
  /** If set, calls outside the sandbox go through the fault layer too, once they are routed. */
  faultsOutside?: boolean
  view: OutsideView
  routeOutside(call: OutsideCall): Routing
}

/** Builds the file system that a workload sees: the fault layer in the sandbox, and its view of the disk outside. */
export function routedFs(
  layer: FaultLayer,
  { processPaths, isOnDisk, faultsStdout, faultsOutside, view, routeOutside }: Routes,
): FileSystem {
  const isCrossing = (located: Located[]): boolean => located.some(({ inside }) => inside !== located[0]?.inside)

  function onPath(op: Op, args: unknown[]): unknown {
    const { follows, hasDest } = OPS[op]
    const paths = args.slice(0, hasDest ? 2 : 1).map((given) => fromWorkingDirectory(given as string))
    if (paths.includes('')) throw callError('ENOENT', op, args)
    const follow = follows?.(args) ?? false
    const located = paths.map((target) => layer.locate(target, follow))
    const rest = args.slice(paths.length)
    if (located.every(({ inside }) => inside) && !paths.some((target) => view.isCopy(target)))
      return layer.callOn(op, [...paths, ...rest], located[0] as Located, located[1])
    // Memory and the disk are different file systems. But an outside path may still lead to a copy in the sandbox.
    if (isCrossing(located) && !isOnDisk && !view.hasCopyInSandbox) throw callError('EXDEV', op, args)
    const [first = '', dest] = paths.map((target) => layer.throughMounts(target))
    const routing = routeOutside({ op, path: first, dest, follow, flags: op === 'open' ? (rest[0] as number) : 0 })
    if (routing.refusal) throw callError(routing.refusal, op, args)
    return routing.isSkipped ? undefined : onRouted(op, routing.ends, { follow, paths, rest })
  }

  function onRouted(
    op: Op,
    ends: ResolvedPath[],
    given: { follow: boolean; paths: string[]; rest: unknown[] },
  ): unknown {
    const [{ path, location }] = ends as [ResolvedPath]
    const isHolder = location === path && view.holdsCopies(path)
    if (op === 'readdir' && isHolder) return view.list(path)
    // A folder is opened in order to sync it, and the copies' entries are in its twin in the sandbox.
    const twin = op === 'open' && isHolder ? view.twinOf(path) : undefined
    const locate = (target: string): Located => layer.locate(target, given.follow)
    const located = twin ? [locate(twin)] : ends.map((end) => locatedAt(end, locate))
    const asGiven = [...given.paths, ...given.rest]
    if (isCrossing(located) && !isOnDisk) throw callError('EXDEV', op, asGiven)
    if (faultsOutside || located.some(({ inside }) => inside))
      return layer.callOn(op, asGiven, located[0] as Located, located[1])
    const result = invoke(realFs, op, [...located.map(({ fullPath }) => fullPath), ...given.rest])
    if (op === 'open') layer.descriptors.delete(result as number)
    return result
  }

  function onDescriptor(op: Op, args: unknown[]): unknown {
    const fd = args[0] as number
    const isInside = layer.descriptors.get(fd)?.name.path.startsWith('/') === false
    const outside = isInside ? undefined : callOnDescriptor(op, fd)
    const { refusal, isSkipped } = outside ? routeOutside(outside) : ({} as Partial<Routing>)
    if (refusal) throw callError(refusal, op, args)
    return isSkipped ? undefined : invoke(holderOf(fd), op, args)
  }

  const stdout = faultsStdout ? { ...realFs, write: layer.openStdout(realFs) } : realFs
  const holderOf = (fd: number): FileSystem =>
    layer.descriptors.has(fd) ? layer.fs : fd === STDOUT_FD ? stdout : realFs
  const route = (op: Op, args: unknown[]): unknown =>
    typeof args[0] === 'number' ? onDescriptor(op, args) : onPath(op, args)
  return forEachOp<FileSystem>(
    (op) =>
      (...args) =>
        typeof args[0] === 'number' ? onDescriptor(op, args) : processPaths.call(op, args, route),
    {
      // These two skip the generic routing, since they make up nearly all of a busy workload's calls.
      read: (fd, into, position) => holderOf(fd).read(fd, into, position),
      write: (fd, bytes, position) => holderOf(fd).write(fd, bytes, position),
    },
  )
}
