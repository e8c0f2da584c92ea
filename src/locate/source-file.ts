import fs from 'node:fs'
import path from 'node:path'
import type { Frame } from '../os/stack-frames.ts'

export interface SourceFile {
  text: string
  lines: string[]
}

/** Both the line and the column count from 1. */
export interface Position {
  line: number
  column: number
}

/** A command-line tool is often one bundle of several megabytes. */
const MOST_BYTES = 16 << 20

/**
 * Reads each file once. Each scenario gets a new instance, because files can change between scenarios in watch mode.
 */
export class SourceFiles {
  readonly #files = new Map<string, SourceFile | undefined>()

  /** Returns undefined if the file cannot be read, or is too large to be source code. */
  get(file: string): SourceFile | undefined {
    if (!this.#files.has(file)) this.#files.set(file, read(file))
    return this.#files.get(file)
  }

  /** Returns the text of a frame's line, starting at its column. */
  textAt(frame: Frame): string {
    const { line, column } = positionOf(frame)
    return this.get(frame.file)?.lines[line - 1]?.slice(column - 1) ?? ''
  }
}

function read(file: string): SourceFile | undefined {
  try {
    const stats = fs.statSync(file)
    if (!stats.isFile() || stats.size > MOST_BYTES) return undefined
    const text = fs.readFileSync(file, 'utf8').replace(/^\ufeff/, '')
    return { text, lines: text.split(/\r\n|[\n\r\u2028\u2029]/) }
  } catch {
    return undefined
  }
}

/** Returns line 0 for a frame that has only a function's name. */
export function positionOf({ location }: Frame): Position {
  const [, line = 0, column = 1] = /:(\d+):(\d+)$/.exec(location) ?? []
  return { line: Number(line), column: Number(column) }
}

/** Builds a frame, without a function name, from a finding's location. */
export function frameAt(location: string): Frame {
  const absolute = path.resolve(location)
  return { name: '', file: absolute.replace(/:\d+:\d+$/, ''), location: absolute }
}
