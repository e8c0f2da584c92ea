import fs from 'node:fs'
import type { Frame, Stack } from '../os/stack-frames.ts'
import { positionOf } from './source-file.ts'

/** Matches the C and C++ libraries, and the dynamic loader. */
const SYSTEM_LIBRARY = /(^|\/)(lib(c|pthread|stdc\+\+|c\+\+|gcc_s)[.-]|ld-)[^/]*$/
/** Matches system headers and the sources of a language's standard library. */
const SYSTEM_SOURCE = /^\/(usr\/(include|lib|share|local\/go)|rustc)\//
/** Generic functions from Rust's and C++'s libraries are compiled into the program, so they are matched by name. */
const SYSTEM_NAME = /^<?(std|core|alloc)::/

const isInSystemLibrary = ({ binary = '' }: Frame): boolean => SYSTEM_LIBRARY.test(binary)

/** Removes the frames with which libc starts a program or a thread, and the entry point that calls them. */
export function withoutStartUp(stack: Stack): Stack {
  const isCalledBack = stack.length > 2 && isInSystemLibrary(stack.at(-2) as Frame)
  const frames = isCalledBack ? stack.slice(0, -1) : stack
  return frames.slice(0, frames.findLastIndex((frame) => !isInSystemLibrary(frame)) + 1 || undefined)
}

/** Returns the first frame of the program's own code whose source is on disk, or else the first frame past libc. */
export function pastSystemFrames(stack: Stack): Frame | undefined {
  const own = withoutStartUp(stack).filter(
    (frame) =>
      !isInSystemLibrary(frame) &&
      !(positionOf(frame).line > 0 ? SYSTEM_SOURCE.test(frame.file) : SYSTEM_NAME.test(frame.name)),
  )
  return own.find((frame) => positionOf(frame).line > 0 && fs.existsSync(frame.file)) ?? own[0] ?? stack[0]
}
