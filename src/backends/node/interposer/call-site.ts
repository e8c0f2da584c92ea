import { captureStack, type Frame, functionOf, isUserFile, type Stack, userFrames } from '../../../os/stack-frames.ts'

/** Who is making the current call. */
export interface Caller {
  /** The frames outside Node and iofault, through source maps. */
  stack: Stack
  /** Whether the call comes from this function of Node's own. */
  isWithin(nodeFunction: string): boolean
}

const MOST_REMEMBERED = 10_000
const INNER_FRAMES = 16
const OUTER_FRAMES = 4

// Raw frames cost a tenth as much as the text, so each stack is mapped once.
const stacks = new Map<string, Stack>()

/** Node turns its internal methods into private ones as majors go by. */
const publicName = (frame: NodeJS.CallSite): string | undefined => frame.getFunctionName()?.replace(/^#/, '')

function withStarts(mapped: Stack, raw: readonly NodeJS.CallSite[]): Stack {
  const startOf = (frame?: NodeJS.CallSite): string =>
    `${frame?.getEnclosingLineNumber()}:${frame?.getEnclosingColumnNumber()}`
  return mapped.length === raw.length
    ? mapped.map((frame, depth) => ({ ...frame, start: startOf(raw[depth]) }))
    : mapped
}

export function currentCaller(): Caller {
  const frames = captureStack<NodeJS.CallSite[]>((_, raw) => raw)
  const own = frames.filter((frame) => isUserFile(frame.getFileName()))
  const key = own.map((frame) => `${frame.getFileName()}:${frame.getLineNumber()}:${frame.getColumnNumber()}`).join()
  const stack = stacks.get(key) ?? withStarts(userFrames(), own)
  if (stacks.size >= MOST_REMEMBERED) stacks.clear()
  stacks.set(key, stack)
  return {
    stack,
    isWithin: (name) => frames.some((inner) => publicName(inner) === name && inner.getFileName()?.startsWith('node:')),
  }
}

/**
 * The stack of a callback, or of a promise that nothing awaits, ends short of the code that began the work. It goes on
 * with `earlier`, the stack of the call that led to it, from past the function that has been resumed.
 */
export function continued(own: Stack, earlier: Stack | undefined): Stack {
  const last = own.at(-1)
  if (!last || !earlier) return last ? own : (earlier ?? own)
  // A compiled `async` function ends in helpers that all such functions share. It is known by having moved to another line.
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

/** Repeated frames go first. A compiled `async` function repeats its helpers at each step, which would crowd out callers. */
function shortened(whole: Stack): Stack {
  if (whole.length <= INNER_FRAMES + OUTER_FRAMES) return whole
  const distinct = whole.filter(
    (frame, depth) => whole.findIndex(({ location }) => location === frame.location) === depth,
  )
  return distinct.toSpliced(INNER_FRAMES, Math.max(0, distinct.length - INNER_FRAMES - OUTER_FRAMES))
}

const lineOf = ({ location }: Frame): string => location.replace(/:\d+$/, '')

/**
 * The stack of a later step of a function such as `fs.promises.writeFile`. Its own frames only wait for that function,
 * and lack all that returned the promise or put it in a list. `opened`, the stack of the first step, has those.
 */
function ofLaterStep(waiting: Stack, opened: Stack): Stack {
  const [waiter] = waiting
  if (!waiter) return opened
  const depth = opened.findIndex((frame) => functionOf(frame) === functionOf(waiter))
  if (depth < 0) return [...opened, ...waiting]
  const inner = opened.slice(0, Math.max(1, depth)).filter((frame) => lineOf(frame) !== lineOf(waiter))
  return [...inner, ...continued(waiting, opened)]
}

/** The stacks at which Node opened a file that it reads or writes whole, and never hands out. */
const ofWholeFiles = new WeakSet<Stack>()

/** `earlier` is the stack of the call that led to it. */
export function stackOnPath(caller: Caller, earlier: Stack | undefined): Stack {
  const stack = [...continued(caller.stack, earlier)]
  if (caller.isWithin('writeFile') || caller.isWithin('readFile')) ofWholeFiles.add(stack)
  return stack
}

/** `opened` is the stack at which its descriptor was opened. */
export function stackOnDescriptor({ stack }: Caller, opened: Stack, isStream = false): Stack {
  // Whoever feeds a stream does not get its errors. They go to the code that made it.
  if (isStream && opened.length > 0) return opened
  return ofWholeFiles.has(opened) ? ofLaterStep(stack, opened) : continued(stack, opened)
}
