// A runner follows a built file's source map, even to a source that the project does not have.
// This module maps such a position back to the built file.
import fs from 'node:fs'
import path from 'node:path'
import { generatedPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { orNothing } from '../../fs/or-nothing.ts'
import type { Frame } from '../../os/stack-frames.ts'

const maps = new Map<string, TraceMap | undefined>()

function readMap(built: string): TraceMap | undefined {
  const url = [...fs.readFileSync(built, 'utf8').matchAll(/^\/\/# sourceMappingURL=(\S+)/gm)].at(-1)?.[1]
  if (!url) return undefined
  const inline = /^data:.*base64,(.*)/.exec(url)?.[1]
  return new TraceMap(String(inline ? Buffer.from(inline, 'base64') : fs.readFileSync(path.resolve(built, '..', url))))
}

/** Returns the position in the built file that its source map maps to this frame, as `:line:column`. */
export function builtPosition(built: string, { file, location }: Frame): string | undefined {
  if (!maps.has(built))
    maps.set(
      built,
      orNothing(() => readMap(built)),
    )
  const map = maps.get(built)
  const source = map?.sources.find((name) => name && file.endsWith(`/${name.replace(/^(\.{0,2}\/)+/, '')}`))
  const [, line = 1, column = 1] = location.slice(file.length).split(':').map(Number)
  const found = map && source ? generatedPositionFor(map, { source, line, column: column - 1 }) : undefined
  return found?.line ? `:${found.line}:${found.column + 1}` : undefined
}
