import path from 'node:path'
import { type Frame, functionOf, type Stack } from '../os/stack-frames.ts'
import { gatheringOf, isWaitedFor, offersToListener, returnsValue, swallowerOf } from './handlers.ts'
import { positionOf, SourceFiles } from './source-file.ts'
import { nodesAround, type SyntaxNode, topStatementAt } from './syntax.ts'
import { pastWrappers } from './wrappers.ts'
import { packageOf, writesToGivenPath } from './writing-helpers.ts'

/** Says where a bug is in the source. */
export interface CodeSite {
  /** A person would want to open this frame. */
  frame: Frame
  /** This line identifies the bug. All the calls in one `try` share the line of the `try`. */
  line: number
}

const LONGEST_LINE = 1000

const at = (frame: Frame): CodeSite => ({ frame, line: positionOf(frame).line })

/** Reads the source to find which frame of a stack has the bug. */
export class Locator {
  readonly #sources = new SourceFiles()
  readonly #programs = new Map<string, Promise<SyntaxNode | undefined>>()
  readonly #around = new Map<string, SyntaxNode[]>()

  /** Returns the first frame that does not belong to a wrapper. */
  innermost(stack: Stack = []): CodeSite | undefined {
    const [frame] = pastWrappers(stack, this.#sources)
    return frame && at(frame)
  }

  /** Returns the first frame that swallows an error from the stack's call. */
  async swallowing(stack: Stack = []): Promise<CodeSite | undefined> {
    for (const [depth, frame] of stack.entries()) {
      const inner = stack.slice(0, depth).findLast(({ file }) => file === frame.file)
      const swallower = swallowerOf(await this.#nodesAround(frame), positionOf(frame), inner && positionOf(inner))
      if (swallower) return { frame, line: swallower.loc.start.line }
    }
    return undefined
  }

  /** Returns whether an error from the stack's call is offered to an optional listener before anything swallows it. */
  async isOffered(stack: Stack = []): Promise<boolean> {
    const end = (await this.swallowing(stack))?.frame
    for (const frame of end ? stack.slice(0, stack.indexOf(end) + 1) : stack)
      if (frame.role === 'source' && offersToListener(await this.#nodesAround(frame), positionOf(frame))) return true
    return false
  }

  /**
   * Returns the frame that drops the rejected promise of the stack's call, or drops a `Promise.all` that received it.
   */
  async dropping(stack: Stack = [], followsLists = false): Promise<CodeSite | undefined> {
    let outermost: CodeSite | undefined
    for (const frame of pastWrappers(stack, this.#sources)) {
      const around = await this.#nodesAround(frame)
      const owner = around.at(-1)
      if (!owner) break
      // A synchronous call throws, so there is no promise to drop until the error has left an async function.
      const hasPromise = outermost !== undefined || !this.blocks(stack)
      const gathering = hasPromise && followsLists ? await this.#gathering(frame) : undefined
      if (hasPromise && !isWaitedFor(gathering ? await this.#nodesAround(gathering) : around))
        return at(gathering ?? frame)
      if (owner.async) outermost = { frame, line: owner.loc.start.line }
    }
    return outermost
  }

  /** Returns whether this frame returns the value of its call to its own caller. */
  async returnsValue(frame: Frame): Promise<boolean> {
    return returnsValue(await this.#nodesAround(frame))
  }

  /** Returns the first frame of `opened` whose function was still running at the fault, and so had to clean up. */
  owning(opened: Stack = [], faulted: Stack = []): CodeSite | undefined {
    const running = new Set(faulted.map(functionOf))
    const frame = pastWrappers(opened, this.#sources).find((each) => running.has(functionOf(each)))
    return frame ? at(frame) : this.innermost(opened)
  }

  /** Trims the stack of an `open` to start at the first package that does more than write to a path it was given. */
  async pastWritingHelpers(opened: Stack = []): Promise<Stack> {
    const frames = pastWrappers(opened, this.#sources)
    for (const frame of frames) {
      const own = packageOf(frame)
      if (own && writesToGivenPath(await this.#nodesAround(frame))) continue
      return opened.slice(opened.indexOf(frames.find((each) => packageOf(each) === own) ?? frame))
    }
    return opened
  }

  /** Returns a unique key for the function that contains the frame. */
  async functionAround(frame: Frame): Promise<string> {
    return `${frame.file} ${(await this.#nodesAround(frame)).at(-1)?.start ?? frame.location}`
  }

  /** Returns whether the stack's call is synchronous, and so throws instead of rejecting or emitting. */
  blocks([frame]: Stack): boolean {
    return frame !== undefined && /^[\w$.]*Sync\b/.test(this.#sources.textAt(frame))
  }

  /** Returns text that stays the same when lines are added, and when the project or its packages move. */
  fingerprint({ frame, line }: CodeSite): string {
    const { file } = frame
    const lines = this.#sources.get(file)?.lines
    const name = path.basename(file)
    if (!lines) return `${name}:${line}`
    const bare = (text = ''): string => text.replace(/[\s;]/g, '').replaceAll('"', "'")
    // A `try {` is not distinctive by itself, so the next line is added to it.
    const textOf = (index: number): string =>
      bare(lines[index]) + (bare(lines[index]) === 'try{' ? bare(lines[index + 1]) : '')
    const own = textOf(line - 1)
    const earlier = lines.slice(0, line - 1).filter((_, index) => textOf(index) === own).length
    const seen = `${name} ${earlier}`
    // Minified code has all its calls on a line or two, so the column identifies the call.
    return own.length > LONGEST_LINE ? `${seen} ${positionOf(frame).column}` : `${seen} ${own}`
  }

  /** Finds the `Promise.all` that receives the promise of a frame's call. */
  async #gathering(frame: Frame): Promise<Frame | undefined> {
    const program = await this.#programOf(frame)
    const scope = program && topStatementAt(program, positionOf(frame))
    const position = scope && gatheringOf(await this.#nodesAround(frame), scope)
    return position && { ...frame, location: `${frame.file}:${position.line}:${position.column}` }
  }

  async #programOf({ file }: Frame): Promise<SyntaxNode | undefined> {
    const text = this.#sources.get(file)?.text
    if (text !== undefined && !this.#programs.has(file))
      this.#programs.set(
        file,
        import('./parse-source.ts').then(({ parseSource }) => parseSource(file, text)),
      )
    return this.#programs.get(file)
  }

  async #nodesAround(frame: Frame): Promise<SyntaxNode[]> {
    const { location } = frame
    const known = this.#around.get(location)
    if (known) return known
    const program = await this.#programOf(frame)
    const around = program ? nodesAround(program, positionOf(frame)) : []
    this.#around.set(location, around)
    return around
  }
}
