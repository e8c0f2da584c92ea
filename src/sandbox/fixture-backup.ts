import fs from 'node:fs'
import path from 'node:path'
import { isWithin } from '../fs/layout.ts'
import { readChunks } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'
import { createScratch } from './scratch.ts'
import { writeFile } from './write-tree.ts'

const EXACTLY = { recursive: true, preserveTimestamps: true, verbatimSymlinks: true }

/** `fs.cpSync` truncates each copy, which has ext4 write it out at once, and makes it slow to remove. */
function copyExactly(source: string, target: string): void {
  const { type, mode, atimeMs, mtimeMs } = realFs.stat(source, false)
  if (type === 'file') {
    writeFile(realFs, target, readChunks(realFs, source))
    realFs.chmod(target, mode)
    realFs.utimes(target, true, atimeMs, mtimeMs)
  } else if (type === 'directory') {
    realFs.mkdir(target, 0o700)
    for (const { name } of realFs.readdir(source)) copyExactly(`${source}/${name}`, `${target}/${name}`)
    realFs.chmod(target, mode)
  } else fs.cpSync(source, target, EXACTLY)
}

/** A copy of the fixtures, for a backend that learns of a call only once it has been made. */
export class FixtureBackup {
  readonly #scratch = createScratch({ isBackup: true })
  readonly #fixtures: readonly string[]

  constructor(fixtures: readonly string[]) {
    this.#fixtures = fixtures
    for (const [index, fixture] of fixtures.entries()) copyExactly(fixture, this.#copyOf(index))
  }

  /** Puts back what was at a path, and nothing else: the user may be editing another file meanwhile. */
  restore(changed: string): void {
    for (const [index, fixture] of this.#fixtures.entries()) {
      const target = isWithin(changed, fixture) ? changed : isWithin(fixture, changed) ? fixture : undefined
      if (target === undefined) continue
      const original = path.join(this.#copyOf(index), path.relative(fixture, target))
      const [before, now] = [original, target].map((file) => fs.lstatSync(file, { throwIfNoEntry: false }))
      if (before?.isDirectory() && now?.isDirectory()) {
        fs.chmodSync(target, before.mode)
        fs.cpSync(original, target, { ...EXACTLY, force: false })
        continue
      }
      fs.rmSync(target, { recursive: true, force: true })
      if (before) fs.cpSync(original, target, EXACTLY)
    }
  }

  remove(): void {
    this.#scratch.remove()
  }

  #copyOf(index: number): string {
    return path.join(this.#scratch.sandbox, String(index))
  }
}
