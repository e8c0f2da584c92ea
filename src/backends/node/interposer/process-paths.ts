import { posix } from 'node:path'
import type { FaultLayer } from '../../../faults/fault-layer.ts'
import { Postponed } from '../../../faults/postponed.ts'
import { callError, errnoError } from '../../../fs/errno.ts'
import { OPS, type Op } from '../../../fs/file-system.ts'
import { isWithin, type Layout, toAbsolute, toRelative } from '../../../fs/layout.ts'
import { descriptorInPath } from '../../../fs/own-descriptor.ts'
import { toPosixPath, toSystemPath } from '../../../fs/system-paths.ts'
import { Patches } from './patches.ts'
import { fromWorkingDirectory, workingDirectory } from './working-directory.ts'

const UP = /^(?:\.\/+)*\.\.(?:\/+|$)/

/** Resolves the paths whose meaning depends on the process: relative paths, and paths through its descriptors. */
export class ProcessPaths {
  readonly #layer: FaultLayer
  readonly #layout: Layout
  readonly #patches = new Patches()
  /** Records a rename or removal of the working directory, since `process.cwd()` remembers only the old name. */
  #moved: { to: string; isRemoved: boolean } | undefined
  /** `answer` is what `process.cwd()` last returned to the workload, while Node's cache held `cached`. */
  #lastCwd: { cached: string; answer: string } | undefined

  constructor(layer: FaultLayer, layout: Layout) {
    this.#layer = layer
    this.#layout = { ...layout, root: toPosixPath(layout.root) }
  }

  /** Returns an empty path, which no call can find, for a path in a working directory that was removed. */
  absolute(target: string): string {
    if (!this.#moved || target === '' || target.startsWith('/')) return fromWorkingDirectory(target)
    const { to, isRemoved } = this.#moved
    if (!isRemoved) return `${to}/${target}`
    return UP.test(target) ? `${posix.dirname(to)}/${target.replace(UP, '')}` : ''
  }

  /** Node caches the working directory at the first `process.cwd()`. Our own calls must not count as the first. */
  cwdForWorkload(cached: string): string {
    if (this.#lastCwd?.cached === cached) return this.#lastCwd.answer
    if (this.#moved?.isRemoved) throw errnoError('ENOENT', 'uv_cwd')
    this.#lastCwd = { cached, answer: this.#moved ? toSystemPath(this.#moved.to) : cached }
    return this.#lastCwd.answer
  }

  /** Returns the sandbox's descriptor that a path such as `/dev/fd/3` refers to. */
  descriptorBehind(target: string): { fd: number; rest: string } | undefined {
    const own = descriptorInPath(target)
    const isOpen =
      own && (own.pid ?? process.pid) === process.pid && this.#layer.descriptors.get(own.fd)?.closed === false
    return isOpen ? own : undefined
  }

  forgetMove(): void {
    this.#moved = undefined
    this.#lastCwd = undefined
    this.#patches.undo()
  }

  /** Makes a call on a path, and gives `route` only paths that mean the same to any process. */
  call(op: Op, given: unknown[], route: (op: Op, args: unknown[]) => unknown): unknown {
    const { follows, hasDest } = OPS[op]
    const own = this.descriptorBehind(given[0] as string)
    if (own?.rest === '') {
      const { path: openPath, isRemoved } = this.#pathOf(own.fd)
      if (op === 'readlink') return isRemoved ? `${openPath} (deleted)` : openPath
      if (!follows?.(given)) return route(op, given)
      if (op === 'open') return this.#layer.reopen(own.fd, given[1] as number)
      const needsPath = op === 'readdir' || op === 'access'
      if (isRemoved && needsPath) throw callError('ENOENT', op, given)
      return route(op, [isRemoved ? own.fd : openPath, ...given.slice(1)])
    }
    const args = given.map((arg, index) => (index === 0 || (index === 1 && hasDest) ? this.#spell(arg as string) : arg))
    const follow = op === 'rename' || op === 'rmdir' ? this.#effectOnWorkingDirectory(op, args as string[]) : undefined
    return follow ? thenDo(() => route(op, args), follow) : route(op, args)
  }

  /** Returns the absolute path for a name from the fault layer. */
  toAbsolute(located: string): string {
    return located.startsWith('/') ? located : toAbsolute(located, this.#layout)
  }

  #spell(target: string): string {
    const own = this.descriptorBehind(target)
    return own?.rest ? this.#pathOf(own.fd).path + own.rest : this.absolute(target)
  }

  #pathOf(fd: number): { path: string; isRemoved: boolean } {
    const { file, name } = this.#layer.descriptors.get(fd) ?? {}
    const current = file && name && this.#layer.ledger.disk.pathOf(file, name.path)
    return { path: this.toAbsolute(name?.path ?? '.'), isRemoved: current !== name?.path }
  }

  #effectOnWorkingDirectory(op: 'rename' | 'rmdir', paths: string[]): (() => void) | undefined {
    const now = this.#moved?.to ?? workingDirectory()
    if ((toRelative(now, this.#layout) ?? '.') === '.' || paths.includes('')) return undefined
    const [from, to = ''] = paths.map((target) => this.toAbsolute(this.#layer.locate(target, false).path))
    if (op === 'rename' && isWithin(now, from as string))
      return () => this.#move(to + now.slice(from?.length), this.#moved?.isRemoved ?? false)
    return now === (op === 'rename' ? to : from) ? () => this.#move(now, true) : undefined
  }

  #move(to: string, isRemoved: boolean): void {
    const isPatched = this.#moved !== undefined
    this.#moved = { to, isRemoved }
    if (isPatched) return
    this.#patches.wrap(process, 'chdir', (chdir) => (target: unknown) => {
      chdir(typeof target === 'string' ? toSystemPath(this.absolute(target)) : target)
      this.forgetMove()
    })
  }
}

/** Calls `after` once the call has succeeded, either now or after a delay. */
function thenDo(call: () => unknown, after: () => void): unknown {
  try {
    const value = call()
    after()
    return value
  } catch (thrown) {
    throw thrown instanceof Postponed ? new Postponed(thrown.delayMs, () => thenDo(thrown.resume, after)) : thrown
  }
}
