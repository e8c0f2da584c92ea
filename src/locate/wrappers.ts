import { bareName, type Frame, type Stack } from '../os/stack-frames.ts'
import type { SourceFiles } from './source-file.ts'

export const IN_PACKAGE = /[/\\]node_modules[/\\]/
const CALLEE = /^(?:(?:await|new|return) +)*(?:[\w$]+\.)*([\w$]+) *\((.*)/
/** A compiler spells it in ways such as `new _promise2.default`. */
const NEW_PROMISE = /^new \(?[\w$]*promise/i

/** Such as `open` of `go$open` and of `_open`, and `writestream` of `createWriteStream`. */
const lastWord = (name: string): string => name.replace(/^.*[$_]|^create/, '').toLowerCase()

/** Whether all that it does here is to hand on a call: with any arguments, or to a function of its own name. */
function handsOn(frame: Frame, outer: Frame | undefined, sources: SourceFiles): boolean {
  const [, callee = '', args = ''] = CALLEE.exec(sources.textAt(frame)) ?? []
  if (callee === 'apply' || callee === 'call' || args.startsWith('...')) return true
  // The function that is given to `new Promise` is part of the one around it.
  const isExecutor = !frame.name && outer && sources.textAt(outer).startsWith('new Promise')
  return callee !== '' && lastWord(bareName(isExecutor ? outer : frame)) === lastWord(callee)
}

/** A polyfill's constructor stands between the code that asks for a promise and the function that it gives. */
function makesPromise(frame: Frame, outer: Frame | undefined, sources: SourceFiles): boolean {
  const text = sources.textAt(frame)
  return NEW_PROMISE.test(text) || (text.startsWith('new ') && !!outer && NEW_PROMISE.test(sources.textAt(outer)))
}

/** The stack without the frames of packages that only stand in for another function. It never becomes empty. */
export function pastWrappers(stack: Stack, sources: SourceFiles): Stack {
  let followsWrapper = false
  const kept = stack.filter((frame, depth) => {
    const outer = stack[depth + 1]
    const makesItsPromise = followsWrapper && makesPromise(frame, outer, sources)
    followsWrapper = IN_PACKAGE.test(frame.file) && (makesItsPromise || handsOn(frame, outer, sources))
    return !followsWrapper
  })
  return kept.length > 0 ? kept : stack
}
