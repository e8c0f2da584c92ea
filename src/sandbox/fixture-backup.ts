import fs from 'node:fs'
import path from 'node:path'
import { isWithin } from '../fs/layout.ts'
import { copyEntries, entriesAt } from './copy-entry.ts'
import { createScratch } from './scratch.ts'

const EXACTLY = { recursive: true, preserveTimestamps: true, verbatimSymlinks: true }

/** Keeps a copy of the fixtures, for a backend that sees a call only after it has been made. */
export class FixtureBackup {
  readonly #scratch = createScratch({ isBackup: true })
  readonly #fixtures: readonly string[]

  constructor(fixtures: readonly string[]) {
    this.#fixtures = fixtures
    for (const [index, fixture] of fixtures.entries())
      copyEntries([...entriesAt(fixture)], (entry) => this.#copyOf(index) + entry.slice(fixture.length))
  }

  /** Restores only this path, because the user may be editing another file meanwhile. */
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
