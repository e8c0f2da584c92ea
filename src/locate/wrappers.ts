import { bareName, type Frame, type Stack } from '../os/stack-frames.ts'
import type { SourceFiles } from './source-file.ts'

export const IN_PACKAGE = /[/\\]node_modules[/\\]/
const CALLEE = /^(?:(?:await|new|return) +)*(?:[\w$]+\.)*([\w$]+) *\((.*)/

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

/** The stack without the frames of packages that only stand in for another function. It never becomes empty. */
export function pastWrappers(stack: Stack, sources: SourceFiles): Stack {
  let followsWrapper = false
  const kept = stack.filter((frame, depth) => {
    const makesItsPromise = followsWrapper && sources.textAt(frame).startsWith('new Promise')
    followsWrapper = IN_PACKAGE.test(frame.file) && (makesItsPromise || handsOn(frame, stack[depth + 1], sources))
    return !followsWrapper
  })
  return kept.length > 0 ? kept : stack
}
