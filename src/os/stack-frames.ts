import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { toSystemPath } from '../fs/system-paths.ts'
import { bundleFolder } from './bundled-entry.ts'
import { isYarnRuntime, withoutVirtualFolder } from './yarn/plug-n-play.ts'

export interface Frame {
  /** As V8 prints it, such as `Store.save`; empty for a function without a name. */
  name: string
  file: string
  /** `file:line:column`, or for native code without debug information the function or offset, and its binary. */
  location: string
  /** Where its function begins in the code as it runs, which tells apart those without a name. */
  start?: string
  /** Of native code: the program or library that holds it. */
  binary?: string
  /** In a run of tests: whether it is in the code under test, or in a test. A package's frame has neither role. */
  role?: 'source' | 'test'
  /** In a run of tests: its function is not running, and only awaits the call. */
  isWaiting?: boolean
}

/** Innermost first. */
export type Stack = readonly Frame[]

/** V8 writes a method as `Type.name [as key]`. */
export const bareName = ({ name }: Frame): string => name.replace(/^.*\.| \[as .*$/g, '')

export const functionOf = (frame: Frame): string => `${frame.file} ${frame.start ?? bareName(frame)}`

/** In a run of tests: the innermost frame that is in the code under test or in a test, and so in no package. */
export const projectFrameOf = (stack: Stack): Frame | undefined => stack.find(({ role }) => role)

const STACK_DEPTH = 50
const FRAME = /^\s*at (?:async )?(?:(.*?) \()?((?:file:\/\/|\/|[A-Za-z]:[\\/]|\\\\).*?):(\d+):(\d+)\)?(?: \{)?$/

const packageRoot = withoutVirtualFolder(path.resolve(bundleFolder(), '../..'))
const OWN_FOLDERS = ['dist', 'src'].map((folder) => path.join(packageRoot, folder) + path.sep)

function toPath(file: string): string {
  try {
    return withoutVirtualFolder(file.startsWith('file:') ? fileURLToPath(file) : toSystemPath(file))
  } catch {
    // The text may be anything that a program printed.
    return ''
  }
}

const isUserFileCache = new Map<string, boolean>()

/** Whether a frame's file or URL is outside Node, iofault and Yarn's runtime. */
export function isUserFile(file: string | null | undefined): boolean {
  if (!file || file.startsWith('node:')) return false
  const isUsers =
    isUserFileCache.get(file) ??
    (path.isAbsolute(toPath(file)) && !isYarnRuntime(file) && !OWN_FOLDERS.some((own) => toPath(file).startsWith(own)))
  isUserFileCache.set(file, isUsers)
  return isUsers
}

export function captureStack<Form>(prepare: typeof Error.prepareStackTrace, depth = STACK_DEPTH): Form {
  const { stackTraceLimit, prepareStackTrace } = Error
  Object.assign(Error, { stackTraceLimit: depth, prepareStackTrace: prepare })
  try {
    return new Error().stack as Form
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace })
  }
}

/**
 * The frames outside Node and iofault, innermost first. The text of a stack has been through whatever applies source
 * maps here: Node itself, or a test runner. Default: the present stack.
 */
export function userFrames(stack: string = String(captureStack(Error.prepareStackTrace))): Frame[] {
  return stack.split('\n').flatMap((line) => {
    const [, name = '', given, row, column] = FRAME.exec(line) ?? []
    if (!given || !isUserFile(given)) return []
    const file = toPath(given)
    return { name, file, location: `${file}:${row}:${column}` }
  })
}
