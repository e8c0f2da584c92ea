import { once } from 'node:events'
import { Socket } from 'node:net'
import { OutputCapture, outputOf, takeOutput } from '../../os/output-capture.ts'
import { realTimers } from '../../os/real-timers.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import type { Engine } from '../../run/engine.ts'
import { type Program, type RunConfig, serverOf } from '../../run/workload.ts'
import { signalServer } from '../linux/signal-server.ts'
import { createTracedEngine, type TracerResult, type TraceTask } from '../linux/traced-engine.ts'
import { killTracees, OUTLIVING_GRACE_MS, OUTLIVING_NOTE } from '../linux/tracees.ts'
import { demangle } from './demangle.ts'
import type { TracerMessage, TracerRequest } from './protocol.ts'
import { giveBack, takeTracerThread } from './tracer-threads.ts'

async function capture(fd: number, onOutput?: (chunk: Buffer) => void): Promise<OutputCapture> {
  const output = new OutputCapture()
  const pipe = new Socket({ fd, writable: false }).on('data', (chunk) => output.add(chunk))
  if (onOutput) pipe.on('data', onOutput)
  await once(pipe, 'close')
  return output
}

async function trace({
  program,
  config,
  sandbox,
  request,
  signal,
  onStart,
  onOutput,
}: TraceTask): Promise<TracerResult> {
  // With one pool thread, the built-in copy makes its calls in the same order as on memfs. A single thread holds
  // nothing up unless a call is delayed.
  if (config.workload.type === 'copy' && !request.faults.some(({ delay }) => delay))
    program.launch.env.UV_THREADPOOL_SIZE = '1'
  const thread = await takeTracerThread()
  const { worker, tid } = thread
  const job: TracerRequest = {
    launch: program.launch,
    root: sandbox.scratch.sandbox,
    // The files are already on disk, and sending them to the thread would copy their bytes.
    plan: { ...request, files: undefined },
    beside: sandbox.start.beside,
    tree: request.keepsCheckpoints ? config.tree : undefined,
    protection: config.protection,
    fixtures: config.tree.fixture,
    stop: new Int32Array(new SharedArrayBuffer(4)),
  }
  const kill = (): void => {
    Atomics.store(job.stop, 0, 1)
    killTracees(tid)
  }
  const notes: Record<string, string> = {}
  let outputs: Promise<OutputCapture>[] = []
  let grace: NodeJS.Timeout | undefined
  const finished = new Promise<TracerResult>((resolve, reject) => {
    worker.on('error', reject).on('message', (message: TracerMessage) => {
      if (message.type === 'output') outputs = message.fds.map((fd) => capture(fd, onOutput))
      if (message.type === 'started') onStart((name) => (name === 'SIGKILL' ? kill() : signalServer(tid, name)))
      // A server may have gone into the background, and is stopped once its client is done.
      if (message.type === 'topExited' && !(message.hasSucceeded && serverOf(config.workload)))
        grace = realTimers.setTimeout(() => Object.assign(notes, OUTLIVING_NOTE) && kill(), OUTLIVING_GRACE_MS)
      if (message.type === 'done') resolve(message.traced)
      if (message.type === 'failed')
        reject(new CannotRun(message.dueTo, message.message, { otherBackends: ['strace'] }))
    })
  })
  worker.postMessage(job)
  try {
    const traced = await program.waitFor(finished, kill, signal)
    const [stdout, stderr] = (await Promise.all(outputs)) as [OutputCapture, OutputCapture]
    const calls = [...traced.faultedCalls, ...(traced.outsideWrites ?? [])]
    if (request.nativeStacks) await demangle([traced.crashStack, ...calls.map(({ context }) => context?.stack)])
    const { stdoutFile } = program.launch
    return {
      ...traced,
      ...outputOf(stdoutFile ? takeOutput(stdoutFile) : stdout, stderr),
      notes: { ...traced.notes, ...notes },
    }
  } finally {
    realTimers.clearTimeout(grace)
    giveBack(thread)
  }
}

/** Runs a workload under our own tracer, which asks the ledger about each call as it is made. */
export function createPtraceEngine(config: RunConfig<Program>): Engine {
  const engine = createTracedEngine(config, {}, trace)
  let hasCopies = config.protection?.copy !== undefined
  return {
    close: engine.close,
    async run(request, watch) {
      // A watched run, such as a server's, cannot be repeated alone, so it must stop at every call from the start.
      const traceIsFor = hasCopies || watch ? undefined : request.traceIsFor
      const run = await engine.run({ ...request, traceIsFor }, watch)
      if (!traceIsFor || !run.privatePaths?.length) return run
      // The run made copies of outside files. Lookups and reads must reach those too, so repeat it with every stop.
      hasCopies = true
      return engine.run({ ...request, traceIsFor: undefined })
    },
  }
}
