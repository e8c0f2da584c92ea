import { fileURLToPath } from 'node:url'
import type { Descriptor } from '../../../faults/disk-model.ts'
import { Postponed } from '../../../faults/postponed.ts'
import { contextOf } from '../../../faults/trace.ts'
import { isPathArgument, pathArgument, shownPath, textArgument } from './binding-values.ts'
import { CallSteps } from './call-steps.ts'
import type { InterposedRun } from './interposed-run.ts'
import { errnoOf, FinalError, uvError } from './libuv/uv-error.ts'
import type { Untyped } from './node-internals.ts'
import { IN_STEPS, mayChangeOutside, outsideCallOf } from './outside-calls.ts'
import { requestAmong, takeOverRequest } from './requests.ts'

/** Describes how one function of a binding is carried out for a sandbox. */
export interface BindingCall {
  /** These arguments (by default the first) may be paths or descriptors. `carryOut` gets paths as byte strings. */
  pathOrFdArguments?: readonly number[]
  /** The path argument is only the prefix of a name, so it is passed on unresolved. */
  takesPrefix?: true
  /** Errors report this as their `syscall`. The default is the function's name. */
  syscall?: string
  /** Returns false for arguments that the native function would reject before any I/O. */
  accepts?(...args: Untyped[]): boolean
  carryOut(run: InterposedRun, ...args: Untyped[]): unknown
}

export type BindingCalls = Readonly<Record<string, BindingCall>>

export const activeRuns = new Set<InterposedRun>()

/** Maps each error to the run that created it, in case it is thrown where nothing else identifies the run. */
export const errorOwners = new WeakMap<object, InterposedRun>()

const FIRST = [0]
/** Each delay reruns a call's work. Past this limit, further delays are added up and only postpone its completion. */
const MOST_DELAYS = 100
let depth = 0

export const isOwnWork = (): boolean => depth > 0

/** Runs our own work, whose calls to `node:fs` must reach the real disk. */
export function withoutInterposer<Value>(work: () => Value): Value {
  depth++
  try {
    return work()
  } finally {
    depth--
  }
}

/** Returns the run whose sandbox a path or descriptor belongs to. */
export function ownerOf(pathOrFd: unknown): InterposedRun | undefined {
  if (depth > 0) return undefined
  depth++
  try {
    for (const run of activeRuns) {
      if (
        typeof pathOrFd === 'number'
          ? run.ownsDescriptor(pathOrFd)
          : isPathArgument(pathOrFd) && run.ownsPath(pathArgument(pathOrFd))
      ) {
        return run
      }
    }
    return undefined
  } finally {
    depth--
  }
}

/** Returns the run that owns the path argument of a public function. An invalid path is left for Node to reject. */
export function ownedPath(given: unknown): { run: InterposedRun; path: string } | undefined {
  const path = given instanceof URL && given.protocol === 'file:' ? fileURLToPath(given) : given
  if (typeof path !== 'string' && !(path instanceof Uint8Array)) return undefined
  const run = pathArgument(path).includes('\0') ? undefined : ownerOf(path)
  return run && { run, path: pathArgument(path) }
}

type CallResult = { value: unknown; error?: undefined } | { error: Error; value?: undefined }

/** An error identifies its call by these fields. */
interface CallName {
  syscall: string
  paths?: readonly string[]
}

/** A task is one Node call, which may make many system calls. */
interface Task extends CallName {
  work(): unknown
  descriptor?: Descriptor
}

function toNodeError(thrown: unknown, { syscall, paths = [] }: CallName): Error {
  if (thrown instanceof FinalError) return thrown.error
  const code = errnoOf(thrown)
  if (!code) throw thrown
  const [path, dest] = paths.map(shownPath)
  return uvError(code, syscall, path, dest)
}

/** Code rightly trusts these errnos, so Node misleads it by reporting one of them for a different failure. */
const ABOUT_THE_TREE = ['ENOENT', 'EEXIST', 'ENOTDIR', 'EISDIR', 'ENOTEMPTY']

function noteChangedCode({ lastInjected }: InterposedRun, { code = '' }: NodeJS.ErrnoException): void {
  const isChanged = lastInjected && lastInjected.error !== code && lastInjected.error !== 'EINTR'
  if (isChanged && ABOUT_THE_TREE.includes(code)) contextOf(lastInjected).reportedAs = code
}

function failureOf(run: InterposedRun, thrown: unknown, name: CallName): Error {
  const error = toNodeError(thrown, name)
  noteChangedCode(run, error)
  errorOwners.set(error, run)
  return error
}

/** Throws the error, unless the call's last argument is a context object that receives it. */
function failNow(error: Error, args: readonly Untyped[]): undefined {
  const context = args.at(-1)
  if (args.at(-2) !== undefined || context?.constructor?.name !== 'Object') throw error
  const { errno, code, syscall } = error as NodeJS.ErrnoException
  Object.assign(context, { errno, code, syscall })
}

/** Does a call's work synchronously. Returns an error that the workload may see, and throws any other. */
function tryCall(run: InterposedRun, task: Task): CallResult {
  depth++
  run.lastInjected = undefined
  try {
    return { value: task.work() }
  } catch (thrown) {
    return { error: failureOf(run, thrown, task) }
  } finally {
    depth--
  }
}

/** Performs an asynchronous call. Each delay passes before its step, and `done` is called on a later turn. */
export function performInBackground(run: InterposedRun, task: Task, done: (result: CallResult) => void): void {
  const steps = run.hasDelays ? new CallSteps() : undefined
  function attempt(delays: number): void {
    const work = (): unknown => {
      steps?.resume()
      return steps && delays < MOST_DELAYS ? run.layer.postponing(task.work) : task.work()
    }
    run.steps = steps
    try {
      const result = tryCall(run, steps ? { ...task, work } : task)
      run.completeLater(() => done(result), task.descriptor)
    } catch (thrown) {
      if (!(thrown instanceof Postponed)) throw thrown
      run.completeLater(() => attempt(delays + 1), task.descriptor, thrown.delayMs)
    } finally {
      run.steps = undefined
    }
  }
  attempt(0)
}

export function performAsPromise(run: InterposedRun, task: Task): Promise<unknown> {
  return new Promise((resolve, reject) =>
    performInBackground(run, task, ({ value, error }) => (error ? reject(error) : resolve(value))),
  )
}

/** Performs a call in the style that its arguments select: promise, callback, error context, or plain synchronous. */
export function perform(run: InterposedRun, task: Task, args: readonly Untyped[] = []): unknown {
  const request = requestAmong(args)
  if (request === undefined) {
    const { value, error } = tryCall(run, task)
    return error ? failNow(error, args) : value
  }
  task.descriptor = run.layer.descriptors.get(args[0])
  if (typeof request === 'symbol') return performAsPromise(run, task)
  const callback = takeOverRequest(request)
  return performInBackground(run, task, ({ value, error }) =>
    callback(...(error ? [error] : value === undefined ? [null] : [null, value])),
  )
}

/** Reports a call outside the sandbox to the run whose code makes it. Returns that run if it must perform the call. */
export function guardianOf(name: string, args: unknown[]): InterposedRun | undefined {
  const run = depth === 0 && mayChangeOutside(name) ? [...activeRuns].find((each) => each.isOwnCode()) : undefined
  if (!run) return undefined
  return withoutInterposer(() => {
    const call = outsideCallOf(name, args)
    if (call === undefined || call === IN_STEPS) return call && run
    const { refusal, isSkipped, ends } = run.routeOutside(call)
    return refusal || isSkipped || (!call.isOnDescriptor && ends.some((end) => end.isRedirected)) ? run : undefined
  })
}

/** Converts the path arguments to strings in place, and returns them. */
function spellPaths(args: unknown[], { pathOrFdArguments = FIRST, takesPrefix }: BindingCall): string[] {
  const paths: string[] = []
  for (const index of pathOrFdArguments) {
    const given = args[index]
    if (!isPathArgument(given)) continue
    paths.push(takesPrefix ? textArgument(given) : pathArgument(given))
    args[index] = paths.at(-1)
  }
  return paths
}

/** Wraps a binding function so that `call` handles a sandbox's paths and descriptors, and `native` handles the rest. */
export function interposed(name: string, call: BindingCall, native: Untyped): (...args: unknown[]) => unknown {
  const { pathOrFdArguments = FIRST, syscall = name } = call
  const later = (run: InterposedRun, args: unknown[], paths: string[] | undefined): unknown =>
    perform(run, { syscall, paths, work: () => call.carryOut(run, ...args) }, args)
  return function (this: unknown, ...args) {
    if (depth > 0) return Reflect.apply(native, this, args)
    let run: InterposedRun | undefined
    for (const index of pathOrFdArguments) run ??= ownerOf(args[index])
    run ??= guardianOf(name, args)
    if (!run || call.accepts?.(...args) === false) return Reflect.apply(native, this, args)
    const paths = typeof args[0] === 'number' ? undefined : spellPaths(args, call)
    if (requestAmong(args) !== undefined) return later(run, args, paths)
    // This inlines `perform`, to avoid allocating a task and a result for each call of a busy workload.
    depth++
    run.lastInjected = undefined
    try {
      return call.carryOut(run, ...args)
    } catch (thrown) {
      return failNow(failureOf(run, thrown, { syscall, paths }), args)
    } finally {
      depth--
    }
  }
}

/** Wraps an unknown binding function, so that it cannot reach a sandbox unnoticed. */
export function refusingSandbox(name: string, native: Untyped): unknown {
  function checked(args: unknown[]): unknown[] {
    for (const [index, arg] of args.entries()) {
      // After the first argument, a number may just as well be a mode, and a string without a slash an encoding.
      const isPathOrFd = index === 0 || (isPathArgument(arg) && /[\\/]/.test(textArgument(arg)))
      const run = isPathOrFd ? ownerOf(arg) : undefined
      if (run) throw run.refuse(`calls ${name}, a function of Node's file system binding`)
    }
    return args
  }
  return new Proxy(native, {
    apply: (target, self, args) => Reflect.apply(target, self, checked(args)),
    construct: (target, args) => Reflect.construct(target, checked(args)),
  })
}
