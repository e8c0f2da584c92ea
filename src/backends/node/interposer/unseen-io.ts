// Child processes, workers and native code reach files without the binding, so the interposer cannot guard their calls.
import type { ChildProcess } from 'node:child_process'
import path from 'node:path'
import type { Worker } from 'node:worker_threads'
import { confined, hasLandlock } from '../../../os/landlock.ts'
import { findProgram } from '../../../os/launch.ts'
import { type Frame, userFrames } from '../../../os/stack-frames.ts'
import { BUILT_INS_WITH_OWN_IO } from './bypass-watch.ts'
import { activeRuns, isOwnWork, withoutInterposer } from './dispatch.ts'
import type { InterposedRun } from './interposed-run.ts'
import { nodeInternals, type Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'

const CHILD = 'a child process'
const WORKER = 'a worker'

/** `node:child_process` passes these options to its binding. */
interface SpawnOptions {
  file: string
  args: string[]
  envPairs?: string[]
  cwd?: string
  stdio?: string | unknown[]
}

const isIn = (name: string, { file }: Frame): boolean =>
  file.includes(`${path.sep}node_modules${path.sep}${name}${path.sep}`)

/** tsx, which loads TypeScript for us, has esbuild compile it in a worker or a child. */
function isCompiling(): boolean {
  const frames = userFrames()
  const caller = frames.findIndex((frame) => !isIn('esbuild', frame))
  return caller > 0 && isIn('tsx', frames[caller] as Frame)
}

function stop(run: InterposedRun, who: string): never {
  return run.endNow({ outcome: 'error', error: { message: `it starts ${who}` }, wasStopped: true })
}

/** Ends the run if `who` may not start. Returns the run if `who` must be confined. */
function admit(who: string): InterposedRun | undefined {
  if (activeRuns.size === 0 || isOwnWork() || isCompiling()) return undefined
  if ([...activeRuns].some((each) => each.isTool())) return undefined
  for (const each of activeRuns) each.bypass.uncovered.add(who)
  const run = [...activeRuns].find((each) => each.isOwnCode())
  if (!run) return undefined
  const { guard, stopsAtUnseenIo } = run.request
  const { writes, view } = run.outside
  // A run that has begun to change real files must be allowed to finish. An append leaves nothing half done.
  if (stopsAtUnseenIo && (guard || writes.every(({ isPrivate, isAppend }) => isPrivate || isAppend))) stop(run, who)
  if (!view.hasCopyInSandbox) {
    // If the fault-free run starts `who` too, it may need to change outside files, and the user has been warned.
    if (!guard || guard.unseen?.includes(who)) return undefined
    if (who === CHILD && withoutInterposer(hasLandlock)) return run
    if (!guard.unseen || (who !== CHILD && who !== WORKER)) return undefined
  }
  run.refuse(`starts ${who} that could change files outside the sandbox`)
  return stop(run, who)
}

/** Returns options that start the same child under Landlock, if the run requires that. */
function admitChild<Options extends SpawnOptions>(options: Options): Options {
  const run = admit(CHILD)
  if (!run) return options
  const { file, args, envPairs = [], cwd, stdio } = options
  const env = Object.fromEntries(envPairs.map((pair) => pair.split(/=(.*)/s, 2)))
  const folder = path.dirname(run.dir)
  // The child must be able to remove its own temporary files.
  if (!env.TMPDIR?.startsWith(folder)) env.TMPDIR = folder
  const isOpen = (fd: number): boolean => fd < 3 || (Object(stdio?.[fd]).type ?? stdio?.[fd] ?? 'ignore') !== 'ignore'
  const fds = [...Array(Math.max(3, Array.isArray(stdio) ? stdio.length : 0)).keys()].filter(isOpen)
  try {
    const program = withoutInterposer(() => findProgram(file, env, path.resolve(cwd ?? '.')))
    const command = confined({ program, argv: args, env }, [folder], fds)
    const pairs = Object.entries(command.env).map((pair) => pair.join('='))
    return { ...options, file: command.program, args: command.argv, envPairs: pairs }
  } catch {
    // Node reports its own error for a missing program.
    return options
  }
}

function watchChild({ process: child }: { process: ChildProcess & { spawn?: Untyped } }): void {
  function spawn(given: SpawnOptions): unknown {
    Reflect.deleteProperty(child, 'spawn')
    const result = child.spawn(admitChild(given))
    Object.assign(child, { spawnfile: given.file, spawnargs: given.args })
    return result
  }
  Object.defineProperty(child, 'spawn', { value: spawn, configurable: true })
}

/** Node reports a worker only after it has started, but well before it runs any code. */
function watchWorker({ worker }: { worker: Worker }): void {
  try {
    admit(WORKER)
  } catch {
    void worker.terminate()
  }
}

/**
 * The only sign that Node loads a built-in module is a new entry in `process.moduleLoadList`. Adding an entry consults
 * the list's prototype, so a proxy there sees it.
 */
function watchBuiltIns(patches: Patches): void {
  const loaded = Reflect.get(process, 'moduleLoadList')
  const usual = Object.getPrototypeOf(loaded)
  function set(target: object, key: string | symbol, entry: unknown, list: unknown): boolean {
    const isSet = Reflect.set(target, key, entry, list)
    const name = BUILT_INS_WITH_OWN_IO.find((each) => entry === `NativeModule ${each}`)
    if (name) admit(`node:${name}`)
    return isSet
  }
  Object.setPrototypeOf(loaded, new Proxy(Object.create(usual), { set }))
  patches.onUndo(() => Object.setPrototypeOf(loaded, usual))
}

export function watchUnseenIo(patches: Patches): void {
  patches.watch(process, 'dlopen', () => admit('a native addon'))
  patches.wrap(
    nodeInternals().spawnSyncBinding,
    'spawn',
    (spawn) => (options: SpawnOptions) => spawn(admitChild(options)),
  )
  patches.subscribe('child_process', watchChild)
  patches.subscribe('worker_threads', watchWorker)
  watchBuiltIns(patches)
}
