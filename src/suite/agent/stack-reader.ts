// This module reads the stacks of a test process.
// It maps files to their paths in the real project, gives each frame its role, and leaves out the runner's frames.

import { fileURLToPath } from 'node:url'
import { readStacksWith, type StackReader } from '../../backends/node/interposer/call-site.ts'
import { withoutInterposer } from '../../backends/node/interposer/dispatch.ts'
import { isWithin } from '../../fs/layout.ts'
import { tryStat } from '../../fs/real-path.ts'
import { toPosixPath, toSystemPath } from '../../fs/system-paths.ts'
import { type Frame, isUserFile, type Stack } from '../../os/stack-frames.ts'
import type { Task } from '../protocol.ts'
import { Roles } from '../roles.ts'
import { builtPosition } from './built-position.ts'

const RUNNER_PACKAGE =
  /\/node_modules\/(mocha|vite(st|-node)?|@vitest\/[^/]+|tiny(pool|spy)|(babel-|ts-)?jest(-[\w-]+)?|@jest\/[^/]+|(@cspotcode\/)?source-map-support)\/(?!.*node_modules\/)/
const NODES_OWN_TOOL = /^node:internal\/(modules|source_map|test_runner)\//
/** A spy only forwards a call, so its frames do not count as the runner's. */
const SPY = /\/(jest-mock|@vitest\/spy|tinyspy|test_runner\/mock)\//

const fileOf = (name: string): string => (name.startsWith('file:') ? fileURLToPath(name) : toSystemPath(name))

export class TestStackReader implements StackReader {
  readonly roles: Roles
  readonly #mirror: Task['mirror']
  /** Caches whether a file belongs to a tool, to the project or to neither. The key is V8's name for the file. */
  readonly #owners = new Map<string, 'tool' | 'project' | undefined>()
  /** Maps each missing source to the file that was built from it. An error's stack names only the source. */
  readonly #builtFiles = new Map<string, string>()

  constructor({ root, source, mirror }: Task) {
    this.roles = new Roles(root, source)
    this.#mirror = mirror
    readStacksWith(this)
  }

  /** Converts a path or URL in the copy to the path in the real project. */
  realFile(name: string): string {
    const { real, copy } = this.#mirror
    const file = fileOf(name)
    return isWithin(file, copy) ? real + file.slice(copy.length) : file
  }

  addTest(file: string): void {
    if (this.roles.addTest(this.realFile(file))) readStacksWith(this)
  }

  /** Skips async frames, because a function that only awaits the call has not made it. */
  isTool(frames: readonly NodeJS.CallSite[]): boolean {
    for (const frame of frames) {
      const owner = frame.isAsync() ? undefined : this.#ownerOf(frame.getFileName() ?? '')
      if (owner) return owner === 'tool'
    }
    return false
  }

  /** Cuts the stack after its first frame in a test. */
  trim(mapped: Stack, raw: readonly NodeJS.CallSite[] = []): Stack {
    const frames = mapped
      .map((frame, depth) => this.#inProject(frame, raw.length === mapped.length ? raw[depth] : undefined))
      .filter(({ file }) => !RUNNER_PACKAGE.test(toPosixPath(file)))
    const test = frames.findIndex(({ role }) => role === 'test')
    return test < 0 ? frames : frames.slice(0, test + 1)
  }

  /** A source map may lead to a file that the project does not have. The built file then counts as the source. */
  #inProject(frame: Frame, raw: NodeJS.CallSite | undefined): Frame {
    if (raw && !withoutInterposer(() => tryStat(frame.file)))
      this.#builtFiles.set(frame.file, fileOf(raw.getFileName() ?? ''))
    const built = this.#builtFiles.get(frame.file)
    const file = this.realFile(built ?? frame.file)
    const unmapped =
      built && raw ? `:${raw.getLineNumber()}:${raw.getColumnNumber()}` : frame.location.slice(frame.file.length)
    const position = (built && withoutInterposer(() => builtPosition(built, frame))) || unmapped
    return { ...frame, file, location: file + position, role: this.roles.roleOf(file) }
  }

  #ownerOf(name: string): 'tool' | 'project' | undefined {
    if (this.#owners.has(name)) return this.#owners.get(name)
    const file = toPosixPath(name)
    const isTools = (RUNNER_PACKAGE.test(file) || NODES_OWN_TOOL.test(file)) && !SPY.test(file)
    const isProjects = isUserFile(name) && this.roles.roleOf(this.realFile(name)) !== undefined
    this.#owners.set(name, isTools ? 'tool' : isProjects ? 'project' : undefined)
    return this.#owners.get(name)
  }
}
