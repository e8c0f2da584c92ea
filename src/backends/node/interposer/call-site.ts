import { orNothing } from '../../../fs/or-nothing.ts'
import { captureStack, type Frame, functionOf, isUserFile, type Stack, userFrames } from '../../../os/stack-frames.ts'

/** Describes the code that is making the current call. */
export interface Caller {
  /** The stack has only the frames outside Node and iofault, with source maps applied. */
  stack: Stack
  /** Says whether the call comes from the Node function of this name. */
  isWithin(nodeFunction: string): boolean
  /** In a test suite, this is true for a call by the test runner or the module loader. The stack is then empty. */
  isTool?: boolean
}

/** Interprets the stacks of a process that runs tests. */
export interface StackReader {
  isTool(frames: readonly NodeJS.CallSite[]): boolean
  /** Returns the relevant frames, with their roles. `raw` has the same frames without source maps. */
  trim(mapped: Stack, raw: readonly NodeJS.CallSite[]): Stack
}

const NOBODY: Caller = { stack: [], isWithin: () => false, isTool: true }
let reader: StackReader | undefined

/** Call this again whenever the reader's answers change, because stacks are cached. */
export function readStacksWith(given: StackReader): void {
  reader = given
  stacks.clear()
}

const MOST_REMEMBERED = 10_000
const INNER_FRAMES = 16
const OUTER_FRAMES = 4

// Raw frames cost a tenth as much as a formatted stack, so each distinct stack is formatted and source-mapped once.
const stacks = new Map<string, Stack>()

/** Newer majors of Node turn some internal methods into private ones, whose names start with `#`. */
const publicName = (frame: NodeJS.CallSite): string | undefined => frame.getFunctionName()?.replace(/^#/, '')

function withStarts(mapped: Stack, raw: readonly NodeJS.CallSite[]): Stack {
  const startOf = (frame?: NodeJS.CallSite): string =>
    `${frame?.getEnclosingLineNumber()}:${frame?.getEnclosingColumnNumber()}`
  return mapped.length === raw.length
    ? mapped.map((frame, depth) => ({
        ...frame,
        start: startOf(raw[depth]),
        ...(reader && raw[depth]?.isAsync() && { isWaiting: true }),
      }))
    : mapped
}

export function currentCaller(): Caller {
  // A compiler's stack is deep, and only its outermost frames show that the module loader called it.
  const depth = reader && Infinity
  const frames = captureStack<NodeJS.CallSite[]>((_, raw) => raw, depth)
  // While V8 is formatting one stack, which may mean reading a source map, it returns any other stack only as text.
  if (!Array.isArray(frames) || reader?.isTool(frames)) return NOBODY
  const own = frames.filter((frame) => isUserFile(frame.getFileName()))
  const key = own.map((frame) => `${frame.getFileName()}:${frame.getLineNumber()}:${frame.getColumnNumber()}`).join()
  let stack = stacks.get(key)
  if (!stack) {
    // Vitest's source maps throw for a frame in a module that has not started yet.
    stack = withStarts(userFrames(orNothing(() => String(captureStack(Error.prepareStackTrace, depth))) ?? ''), own)
    stack = reader?.trim(stack, own) ?? stack
  }
  if (stacks.size >= MOST_REMEMBERED) stacks.clear()
  stacks.set(key, stack)
  return {
    stack,
    isWithin: (name) => frames.some((inner) => publicName(inner) === name && inner.getFileName()?.startsWith('node:')),
  }
}

/**
 * The stack of a callback, or of a promise that nothing awaits, lacks the code that started the work. This function
 * extends it with `earlier`, the stack of the call that led to it, starting at the caller of the resumed function.
 */
export function continued(own: Stack, earlier: Stack | undefined): Stack {
  const last = own.at(-1)
  if (!last || !earlier) return last ? own : (earlier ?? own)
  if (last.role === 'test') return withReturned(own, earlier)
  // The stack of a transpiled `async` function ends in helpers that all such functions share. The resumed function is
  // the one that is in both stacks, at different locations.
  const hasMovedOn = (frame: Frame): boolean =>
    earlier.some((other) => functionOf(other) === functionOf(frame)) &&
    earlier.every(({ location }) => location !== frame.location)
  const resumed = own.findLast(hasMovedOn) ?? last
  const known = new Set(own.slice(own.lastIndexOf(resumed) + 1).map(({ location }) => location))
  const rest = earlier
    .slice(earlier.findLastIndex((frame) => functionOf(frame) === functionOf(resumed)) + 1)
    .filter(({ location }) => !known.has(location))
  if (rest.length === 0) return own
  return shortened([...own, ...rest])
}

/**
 * A function that returns the promise of `fs.promises.rm` is missing from the stacks of the removal's later steps. If
 * the project's frames are only awaiting, and the previous step came from the same line, this function takes the
 * missing frames from that step's stack.
 */
function withReturned(own: Stack, earlier: Stack): Stack {
  const [depth, earlierDepth] = [own, earlier].map((stack) => stack.findIndex(({ role }) => role)) as [number, number]
  const waiter = own[depth] as Frame
  const isSameWork =
    waiter.isWaiting && earlier.slice(earlierDepth + 1).some((frame) => lineOf(frame) === lineOf(waiter))
  return isSameWork ? [...own.slice(0, depth), ...earlier.slice(earlierDepth)] : own
}

/**
 * Drops repeated frames first. A transpiled `async` function repeats its helpers at each step, which would crowd out
 * its callers.
 */
function shortened(whole: Stack): Stack {
  if (whole.length <= INNER_FRAMES + OUTER_FRAMES) return whole
  const distinct = whole.filter(
    (frame, depth) => whole.findIndex(({ location }) => location === frame.location) === depth,
  )
  return distinct.toSpliced(INNER_FRAMES, Math.max(0, distinct.length - INNER_FRAMES - OUTER_FRAMES))
}

const lineOf = ({ location }: Frame): string => location.replace(/:\d+$/, '')

/**
 * Returns the stack for a later step of a function such as `fs.promises.writeFile`. The step's own frames only await
 * that function, and lack every caller that returned the promise or put it in a list. `opened`, the stack of the first
 * step, has those callers.
 */
function ofLaterStep(waiting: Stack, opened: Stack): Stack {
  const [waiter] = waiting
  if (!waiter || opened.at(-1)?.role === 'test') return opened
  const depth = opened.findIndex((frame) => functionOf(frame) === functionOf(waiter))
  if (depth < 0) return [...opened, ...waiting]
  const inner = opened.slice(0, Math.max(1, depth)).filter((frame) => lineOf(frame) !== lineOf(waiter))
  return [...inner, ...continued(waiting, opened)]
}

/** At these stacks `readFile` or `writeFile` opened a file, whose descriptor Node never hands to the caller. */
const ofWholeFiles = new WeakSet<Stack>()

/** Returns the stack for a call on a path. `earlier` is the stack of the call that led to this one. */
export function stackOnPath(caller: Caller, earlier: Stack | undefined): Stack {
  const stack = [...continued(caller.stack, earlier)]
  if (caller.isWithin('writeFile') || caller.isWithin('readFile')) ofWholeFiles.add(stack)
  return stack
}

/** Returns the stack for a call on a descriptor. `opened` is the stack at which the descriptor was opened. */
export function stackOnDescriptor({ stack }: Caller, opened: Stack, isStream = false): Stack {
  // A stream's errors go to the code that created the stream, not to the code that writes to it.
  if (isStream && opened.length > 0) return opened
  return ofWholeFiles.has(opened) ? ofLaterStep(stack, opened) : continued(stack, opened)
}
