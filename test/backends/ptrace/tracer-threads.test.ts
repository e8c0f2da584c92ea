import { Worker } from 'node:worker_threads'
import { expect, onTestFinished, test, vi } from 'vitest'
import { startTracerThread } from '../../../src/backends/ptrace/tracer-threads.ts'

test.runIf(process.platform === 'linux')(
  'a spare thread keeps the process alive only until it has loaded',
  async () => {
    const unref = vi.spyOn(Worker.prototype, 'unref')
    onTestFinished(() => unref.mockRestore())
    startTracerThread()
    expect(unref).not.toHaveBeenCalled()
    await vi.waitFor(() => expect(unref).toHaveBeenCalledOnce(), 30_000)
  },
)
