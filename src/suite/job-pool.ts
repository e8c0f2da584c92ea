import { stoppedError } from '../run/cannot-run.ts'
import { Job, type JobRequest, type JobResult } from './job.ts'
import type { ProjectListing } from './project-copy.ts'

/** Assigns each run of the test runner to a free job, and creates jobs as they are needed. */
export class JobPool {
  /** The size limits the number of concurrent runs. It may be lowered at any time. */
  size: number
  readonly #makeJob: () => Job
  readonly #jobs: Job[] = []
  readonly #running = new Map<Job, Promise<unknown>>()
  readonly #waiting: (() => void)[] = []
  #isClosed = false

  constructor(listing: ProjectListing, root: string, size: number) {
    this.size = size
    this.#makeJob = () => new Job(listing, root)
  }

  async run(request: JobRequest): Promise<JobResult> {
    while (this.#running.size >= this.size && !this.#isClosed) await new Promise<void>((go) => this.#waiting.push(go))
    if (this.#isClosed) throw stoppedError()
    const free = this.#jobs.filter((job) => !this.#running.has(job))
    const job = free.find(({ isWarm }) => isWarm === Boolean(request.task.request.warm)) ?? free[0] ?? this.#addJob()
    const running = job.run(request)
    this.#running.set(job, running)
    try {
      const result = await running
      if (this.#isClosed) throw stoppedError()
      return result
    } finally {
      this.#running.delete(job)
      for (const go of this.#waiting.splice(0)) go()
    }
  }

  /** Ends every process and removes every copy. */
  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all(this.#jobs.map((job) => job.close()))
    await Promise.allSettled(this.#running.values())
    for (const job of this.#jobs.splice(0)) job.remove()
  }

  #addJob(): Job {
    const job = this.#makeJob()
    this.#jobs.push(job)
    return job
  }
}
