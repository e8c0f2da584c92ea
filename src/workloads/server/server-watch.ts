import { connect, type Socket } from 'node:net'
import { LOOPBACK } from '../../os/port-lease.ts'
import { realTimers } from '../../os/real-timers.ts'
import type { ProcessWatch, StartedProcess } from '../../run/engine.ts'
import type { Server } from '../../run/workload.ts'

const POLL_MS = 5
const KEPT_BYTES = 1 << 16

/** Watches one run of a server. It keeps the latest output, and detects when the server is ready. */
export class ServerWatch implements ProcessWatch {
  readonly killer: AbortController = new AbortController()
  readonly killed: AbortSignal = this.killer.signal
  readonly started: Promise<StartedProcess>
  onStart: (process: StartedProcess) => void = () => undefined
  readonly #ready: NonNullable<Server['ready']>
  readonly #port: number
  #output = Buffer.alloc(0)
  #hasPrintedReady = false
  #probe: Socket | undefined
  #isClosed = false

  constructor({ ready = {} }: Server, port: number) {
    this.#ready = ready
    this.#port = port
    this.started = new Promise((resolve) => {
      this.onStart = resolve
    })
  }

  readonly onOutput = (chunk: Buffer): void => {
    const { stdout } = this.#ready
    const output = Buffer.concat([this.#output, chunk])
    this.#hasPrintedReady ||= stdout !== undefined && output.includes(stdout)
    this.#output = output.subarray(-KEPT_BYTES)
  }

  get lastOutput(): string {
    return this.#output.toString()
  }

  /** Describes the readiness condition that the server has not met yet. */
  get awaited(): string {
    const { stdout, file } = this.#ready
    if (stdout !== undefined) return `it had not printed ${JSON.stringify(stdout)}`
    return file === undefined
      ? `nothing accepted a connection on $IOFAULT_PORT of ${LOOPBACK}`
      : `it had not made ${file}`
  }

  /** An earlier run may have left the ready file in the starting tree. `staleTime` is that file's mtime. */
  async untilReady(server: StartedProcess, staleTime: number): Promise<void> {
    while (!this.#isClosed && !(await this.#isReady(server, staleTime)))
      await new Promise((resolve) => realTimers.setTimeout(resolve, POLL_MS))
  }

  close(): void {
    this.#isClosed = true
    this.#probe?.destroy()
  }

  async #isReady(server: StartedProcess, staleTime: number): Promise<boolean> {
    const { stdout, file } = this.#ready
    if (stdout !== undefined) return this.#hasPrintedReady
    if (file === undefined) return this.#acceptsConnection()
    return Math.abs(((await server.timeOf(file)) ?? staleTime) - staleTime) >= 1
  }

  /**
   * The probe closes its sending side and reads any greeting, since a connection reset would crash many small servers.
   */
  #acceptsConnection(): Promise<boolean> {
    return new Promise((resolve) => {
      const probe = connect(this.#port, LOOPBACK, () => {
        probe.end().resume()
        resolve(true)
      })
      this.#probe = probe.on('error', () => resolve(false))
    })
  }
}
