import { bareName, type Frame, type Stack } from '../os/stack-frames.ts'
import type { SourceFiles } from './source-file.ts'

export const IN_PACKAGE = /[/\\]node_modules[/\\]/
const CALLEE = /^(?:(?:await|new|return) +)*(?:[\w$]+\.)*([\w$]+) *\((.*)/
/** Compilers rewrite `new Promise` to forms such as `new _promise2.default`. */
const NEW_PROMISE = /^new \(?[\w$]*promise/i

/** Returns `open` for `go$open` and `_open`, and `writestream` for `createWriteStream`. */
const lastWord = (name: string): string => name.replace(/^.*[$_]|^create/, '').toLowerCase()

/** Returns whether the frame only forwards a call, either with arbitrary arguments or to a function of its own name. */
function forwardsCall(frame: Frame, outer: Frame | undefined, sources: SourceFiles): boolean {
  const [, callee = '', args = ''] = CALLEE.exec(sources.textAt(frame)) ?? []
  if (callee === 'apply' || callee === 'call' || args.startsWith('...')) return true
  // The executor that is passed to `new Promise` counts as part of the enclosing function.
  const isExecutor = !frame.name && outer && sources.textAt(outer).startsWith('new Promise')
  return callee !== '' && lastWord(bareName(isExecutor ? outer : frame)) === lastWord(callee)
}

/** A polyfill's constructor adds frames between the code that creates a promise and the promise's executor. */
function makesPromise(frame: Frame, outer: Frame | undefined, sources: SourceFiles): boolean {
  const text = sources.textAt(frame)
  return NEW_PROMISE.test(text) || (text.startsWith('new ') && !!outer && NEW_PROMISE.test(sources.textAt(outer)))
}

/** Removes the frames of packages that only wrap another function. It never removes all the frames. */
export function pastWrappers(stack: Stack, sources: SourceFiles): Stack {
  let followsWrapper = false
  const kept = stack.filter((frame, depth) => {
    const outer = stack[depth + 1]
    const makesItsPromise = followsWrapper && makesPromise(frame, outer, sources)
    followsWrapper = IN_PACKAGE.test(frame.file) && (makesItsPromise || forwardsCall(frame, outer, sources))
    return !followsWrapper
  })
  return kept.length > 0 ? kept : stack
}
