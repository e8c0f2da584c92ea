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

/** How one function of a binding is carried out for a sandbox. */
export interface BindingCall {
  /** The arguments that may be a path or a descriptor. Default: the first. `carryOut` gets a path as a string of bytes. */
  pathOrFdArguments?: readonly number[]
  /** Its path is only the start of a name, so it is handed on as it was given. */
  takesPrefix?: true
  /** What its errors call it. Default: the function's name. */
  syscall?: string
  /** False for arguments that the native function would refuse by itself, before any I/O. */
  accepts?(...args: Untyped[]): boolean
  carryOut(run: InterposedRun, ...args: Untyped[]): unknown
}

export type BindingCalls = Readonly<Record<string, BindingCall>>

export const activeRuns = new Set<InterposedRun>()

/** The run that made each error, for one that is thrown where nothing else tells whose it is. */
export const errorOwners = new WeakMap<object, InterposedRun>()

const FIRST = [0]
/** Each delay has a call's work done again. Past this many, the rest are added up and put off only its completion. */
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

/** The run whose sandbox a path or descriptor belongs to. */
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

/** The run that a public function's argument belongs to. Node itself is left to refuse one that is no path. */
export function ownedPath(given: unknown): { run: InterposedRun; path: string } | undefined {
  const path = given instanceof URL && given.protocol === 'file:' ? fileURLToPath(given) : given
  if (typeof path !== 'string' && !(path instanceof Uint8Array)) return undefined
  const run = pathArgument(path).includes('\0') ? undefined : ownerOf(path)
  return run && { run, path: pathArgument(path) }
}

type CallResult = { value: unknown; error?: undefined } | { error: Error; value?: undefined }

/** What an error says of its call. */
interface CallName {
  syscall: string
  paths?: readonly string[]
}

/** One call of Node's, which may be many system calls. */
interface Task extends CallName {
  work(): unknown
  /** The one that it acts on. */
  descriptor?: Descriptor
}

function toNodeError(thrown: unknown, { syscall, paths = [] }: CallName): Error {
  if (thrown instanceof FinalError) return thrown.error
  const code = errnoOf(thrown)
  if (!code) throw thrown
  const [path, dest] = paths.map(shownPath)
  return uvError(code, syscall, path, dest)
}

/** Code is right to believe these, so Node misleads it by giving one for another failure. */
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

/** Throws, unless the call's last argument is a context for its error. */
function failNow(error: Error, args: readonly Untyped[]): undefined {
  const context = args.at(-1)
  if (args.at(-2) !== undefined || context?.constructor?.name !== 'Object') throw error
  const { errno, code, syscall } = error as NodeJS.ErrnoException
  Object.assign(context, { errno, code, syscall })
}

/** Does a call's work at once. Only a failure that the workload may see comes back; anything else is thrown. */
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

/** Does a call that does not block: each delay passes before its step, and `done` is called on a later turn. */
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

/** Does a call in the way that its arguments ask for: by promise, by callback, with a context for its error, or at once. */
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

/** Shows a call that is in no sandbox to the run whose code makes it. Gives that run if it must carry the call out. */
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

/** Turns these arguments into strings, and gives them. */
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

/** A binding function that carries out `call` for a sandbox's paths and descriptors, and leaves the rest alone. */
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
    // As `perform` would, without making a task and a result for each of a busy workload's calls.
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

/** Wraps a function that we do not know, so that it cannot reach a sandbox unnoticed. */
export function refusingSandbox(name: string, native: Untyped): unknown {
  function checked(args: unknown[]): unknown[] {
    for (const [index, arg] of args.entries()) {
      // Further along, a number is as likely a mode as a descriptor, and a word an encoding as a name.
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
