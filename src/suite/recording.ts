import type { Run } from '../run/run.ts'
import type { TestName } from '../run/workload.ts'
import type { JobResult } from './job.ts'
import { describeTest, type JournalEntry, type RecordedTest } from './protocol.ts'

/** Collects the results of one fault-free run of the whole suite. */
export class Recording {
  /** The tests are in the order in which they ran. */
  readonly tests: RecordedTest[] = []
  /** Maps each test file to the Node options that its process had. */
  readonly execArgv = new Map<string, string[]>()
  /** The set includes the files that the runner loads before the tests. */
  readonly testFiles = new Set<string>()
  /** Maps a test file to the reason why it failed to load, or why one of its hooks failed. */
  readonly broken = new Map<string, string>()
  /** These tests began, but never ended. */
  readonly unfinished = new Map<string, TestName>()
  readonly around: Required<Pick<Run, 'outsideWrites' | 'uncovered'>> = { outsideWrites: [], uncovered: [] }
  result: JobResult | undefined
  readonly #byName = new Map<string, RecordedTest>()

  add(entry: JournalEntry): void {
    if (entry.type === 'file') {
      this.execArgv.set(entry.file, entry.execArgv)
      this.testFiles.add(entry.file)
    } else if (entry.type === 'setup') {
      for (const file of entry.files) this.testFiles.add(file)
    } else if (entry.type === 'broken') {
      if (!this.broken.has(entry.file)) this.broken.set(entry.file, entry.failure)
    } else if (entry.type === 'around') {
      this.around.outsideWrites.push(...(entry.outsideWrites ?? []))
      this.around.uncovered = [...new Set([...this.around.uncovered, ...(entry.uncovered ?? [])])]
    } else if (entry.type === 'start') {
      this.unfinished.set(describeTest(entry.test), entry.test)
    } else if (entry.type === 'test') {
      this.#addTest(entry.test)
    }
  }

  #addTest(test: RecordedTest): void {
    const name = describeTest(test)
    const earlier = this.#byName.get(name)
    this.unfinished.delete(name)
    if (earlier) {
      earlier.calls.push(...test.calls.filter(({ key }) => !earlier.calls.some((call) => call.key === key)))
    } else {
      this.#byName.set(name, test)
      this.tests.push(test)
    }
  }
}
