import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { toSystemPath } from '../fs/system-paths.ts'
import { bundleFolder } from './bundled-entry.ts'
import { isYarnRuntime, withoutVirtualFolder } from './yarn/plug-n-play.ts'

export interface Frame {
  /** The name is as V8 prints it, such as `Store.save`. It is empty for an anonymous function. */
  name: string
  file: string
  /**
   * The location is `file:line:column`. Native code without debug information has a binary and offset instead, after
   * the function's name if that is known.
   */
  location: string
  /** The function begins at this position in the code as it runs. That distinguishes anonymous functions. */
  start?: string
  /** Only a native frame has this. It names the program or library that holds the code. */
  binary?: string
  /**
   * In a test suite, this says whether the frame is in the code under test or in a test. A package's frame has no role.
   */
  role?: 'source' | 'test'
  /** In a test suite, this is true if the frame's function is not running, and only awaits the call. */
  isWaiting?: boolean
}

/** The innermost frame comes first. */
export type Stack = readonly Frame[]

/** V8 writes a method as `Type.name [as key]`. */
export const bareName = ({ name }: Frame): string => name.replace(/^.*\.| \[as .*$/g, '')

export const functionOf = (frame: Frame): string => `${frame.file} ${frame.start ?? bareName(frame)}`

/** In a test suite, returns the innermost frame that is in the code under test or in a test, and not in a package. */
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

/** Returns true if a frame's file or URL is outside Node, iofault and Yarn's runtime. */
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
 * Returns the frames outside Node and iofault, innermost first. It parses the stack's text, because Node or a test
 * runner has already applied source maps to that. By default it uses the current stack.
 */
export function userFrames(stack: string = String(captureStack(Error.prepareStackTrace))): Frame[] {
  return stack.split('\n').flatMap((line) => {
    const [, name = '', given, row, column] = FRAME.exec(line) ?? []
    if (!given || !isUserFile(given)) return []
    const file = toPath(given)
    return { name, file, location: `${file}:${row}:${column}` }
  })
}
