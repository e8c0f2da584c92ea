import fs from 'node:fs'
import path from 'node:path'
import type { Stack } from '../../../os/stack-frames.ts'
import { ANNOUNCEMENT_FD, type AnnouncerMessage, SCRATCH_VARIABLE } from '../../../workloads/announcement.ts'
import { isPathArgument, pathArgument } from '../interposer/binding-values.ts'
import { currentCaller, stackOnDescriptor, stackOnPath } from '../interposer/call-site.ts'
import { nodeInternals, type Untyped } from '../interposer/node-internals.ts'
import { earlierStack } from './earlier-stack.ts'
import { argumentsOfJob } from './job-paths.ts'
import { asOwnWork } from './own-work.ts'

const { writeSync } = fs
const { O_CREAT, O_RDWR, O_WRONLY } = fs.constants
const { kUsePromises, FSReqCallback } = nodeInternals()
const scratchName = process.env[SCRATCH_VARIABLE] ?? ''
const READ_ONLY_BINDINGS = /^(l?stat|access|exists|read|real|internal|opendir)/i
const HAS_TWO_PATHS = /^(rename|link|symlink|copyFile|cp|Cp)/

/** Maps each descriptor to the code that opened it, or to null if its calls are not announced. */
const opened = new Map<number | undefined, { stack: Stack; isStream: boolean } | null>()
let announcements = 0

const send = (message: AnnouncerMessage): number => writeSync(ANNOUNCEMENT_FD, JSON.stringify(message))

/** Announces a call, and returns the function to call when it ends. */
function begin(name: string, self: Untyped, args: Untyped[], isInPool: boolean): (result?: Untyped) => void {
  // The method of a handle is given neither a path nor a descriptor.
  const operands = name.includes('.') ? [self.fd] : args.slice(0, HAS_TWO_PATHS.test(name) ? 2 : 1)
  const fd = operands.find((each) => typeof each === 'number')
  const isOpen = name === 'open' || name === 'openFileHandle'
  const paths = operands
    .filter(isPathArgument)
    .map(pathArgument)
    .flatMap((each) => [each, path.resolve(each)])
  const onlyReads = isOpen ? !(args[1] & (O_CREAT | O_RDWR | O_WRONLY)) : READ_ONLY_BINDINGS.test(name)
  const descriptor = fd === undefined ? undefined : opened.get(fd)
  const isElsewhere = onlyReads && paths.length > 0 && !paths.some((each) => each.includes(scratchName))
  if (name.endsWith('close')) opened.delete(fd)
  // Loading a program takes thousands of reads outside the sandbox, and their locations are never needed.
  if (isElsewhere || descriptor === null) return (result) => void (isOpen && opened.set(result?.fd ?? result, null))
  const id = ++announcements
  const caller = currentCaller()
  const stack = descriptor
    ? stackOnDescriptor(caller, descriptor.stack, descriptor.isStream)
    : stackOnPath(caller, earlierStack())
  const isStream = isOpen && caller.isWithin('_construct')
  send({ id, name, paths, fd, isInPool, stack })
  return (result) => {
    if (isOpen) opened.set(result?.fd ?? result, { stack, isStream })
    asOwnWork(() => send({ ended: id }))
  }
}

/** Wraps a function of Node's binding so that it notifies the tracer when each call begins and ends. */
export function announced(name: string, native: Untyped): (...args: Untyped[]) => unknown {
  const isJob = name.endsWith('Job')
  const callbackKey = isJob ? 'ondone' : 'oncomplete'
  return function (this: Untyped, ...args) {
    const request = isJob ? this : args.find((arg) => arg instanceof FSReqCallback)
    const givesPromise = name === 'FileHandle.close' || args.includes(kUsePromises)
    const end = asOwnWork(() =>
      begin(name, this, isJob ? argumentsOfJob() : args, givesPromise || request !== undefined),
    )
    if (!end) return Reflect.apply(native, this, args)
    const callback = request?.[callbackKey]
    if (callback)
      request[callbackKey] = function (this: unknown, ...results: unknown[]): unknown {
        end(results[1])
        return Reflect.apply(callback, this, results)
      }
    let result: Untyped
    try {
      result = Reflect.apply(native, this, args)
      return result
    } finally {
      if (givesPromise && result?.then) asOwnWork(() => result.then(end, () => end()))
      else if (!callback) end(result)
    }
  }
}
