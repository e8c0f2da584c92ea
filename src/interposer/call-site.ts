import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { bundledEntry } from '../os/bundled-entry.ts'

/** Who is making the current call. */
export interface Caller {
  /** `file:line:column` of the innermost frame outside Node and iofault, through source maps. */
  location: string | undefined
  /** Whether the call comes from this function of Node's own. */
  isWithin(nodeFunction: string): boolean
}

const STACK_DEPTH = 40
const FRAME = /^\s*at (?:async )?(?:.*? \()?((?:file:\/\/|\/|[A-Za-z]:\\).*?):(\d+):(\d+)\)?$/

const packageRoot = path.resolve(bundledEntry('cli'), '../../..')
const OWN_FOLDERS = ['dist', 'src'].map((folder) => path.join(packageRoot, folder) + path.sep)
const toPath = (file: string): string => (file.startsWith('file:') ? fileURLToPath(file) : file)

const isUserFileCache = new Map<string, boolean>()

function isUserFile(file: string | null | undefined): boolean {
  if (!file || file.startsWith('node:')) return false
  const isUsers =
    isUserFileCache.get(file) ??
    (path.isAbsolute(toPath(file)) && !OWN_FOLDERS.some((own) => toPath(file).startsWith(own)))
  isUserFileCache.set(file, isUsers)
  return isUsers
}

function captureStack<Stack>(prepare: typeof Error.prepareStackTrace): Stack {
  const { stackTraceLimit, prepareStackTrace } = Error
  Object.assign(Error, { stackTraceLimit: STACK_DEPTH, prepareStackTrace: prepare })
  try {
    return new Error().stack as Stack
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace })
  }
}

/** The text of a stack has been through whatever applies source maps here: Node itself, or a test runner. */
function mappedLocation(): string | undefined {
  for (const line of String(captureStack(Error.prepareStackTrace)).split('\n')) {
    const [, file, row, column] = FRAME.exec(line) ?? []
    if (file && isUserFile(file)) return `${toPath(file)}:${row}:${column}`
  }
  return undefined
}

// Raw frames cost a tenth as much as the text, so each place is mapped once.
const locations = new Map<string, string>()

export function currentCaller(): Caller {
  const frames = captureStack<NodeJS.CallSite[]>((_, raw) => raw)
  const depth = frames.findIndex((frame) => isUserFile(frame.getFileName()))
  const frame = frames[depth]
  const raw = frame && `${frame.getFileName()}:${frame.getLineNumber()}:${frame.getColumnNumber()}`
  if (raw && !locations.has(raw)) locations.set(raw, mappedLocation() ?? raw)
  return {
    location: raw && locations.get(raw),
    isWithin: (name) =>
      frames.some((inner) => inner.getFunctionName() === name && inner.getFileName()?.startsWith('node:')),
  }
}
