import { captureStack, isUserFile, userFrames } from '../os/stack-frames.ts'

/** Who is making the current call. */
export interface Caller {
  /** `file:line:column` of the innermost frame outside Node and iofault, through source maps. */
  location: string | undefined
  /** Whether the call comes from this function of Node's own. */
  isWithin(nodeFunction: string): boolean
}

// Raw frames cost a tenth as much as the text, so each place is mapped once.
const locations = new Map<string, string>()

/** Node turns its internal methods into private ones as majors go by. */
const publicName = (frame: NodeJS.CallSite): string | undefined => frame.getFunctionName()?.replace(/^#/, '')

export function currentCaller(): Caller {
  const frames = captureStack<NodeJS.CallSite[]>((_, raw) => raw)
  const depth = frames.findIndex((frame) => isUserFile(frame.getFileName()))
  const frame = frames[depth]
  const raw = frame && `${frame.getFileName()}:${frame.getLineNumber()}:${frame.getColumnNumber()}`
  if (raw && !locations.has(raw)) locations.set(raw, userFrames()[0]?.location ?? raw)
  return {
    location: raw && locations.get(raw),
    isWithin: (name) => frames.some((inner) => publicName(inner) === name && inner.getFileName()?.startsWith('node:')),
  }
}
