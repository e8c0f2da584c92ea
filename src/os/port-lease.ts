import { randomInt } from 'node:crypto'
import { createServer, type Server } from 'node:net'

/** These and their locks are below the ports that any system gives to outgoing connections. */
const FIRST_PORT = 16_384
const PORTS = 8192
export const LOOPBACK = '127.0.0.1'

export interface PortLease {
  port: number
  release(): void
}

/** Ports are taken in turn, so that none comes again while its old connections linger. */
let next: number | undefined

/** Undefined if the port is taken. */
function listenOn(port: number): Promise<Server | undefined> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref()
    server.on('error', (error: NodeJS.ErrnoException) =>
      ['EADDRINUSE', 'EACCES'].includes(error.code ?? '') ? resolve(undefined) : reject(error),
    )
    server.listen({ port, host: LOOPBACK, exclusive: true }, () => resolve(server))
  })
}

/**
 * A free port that no other job has, in this or any other process of iofault. The lock is a listener on a twin port,
 * which the system frees even if this process is killed.
 */
export async function leasePort(): Promise<PortLease> {
  for (let tries = 0; tries < PORTS; tries++) {
    next = ((next ?? randomInt(PORTS)) + 1) % PORTS
    const port = FIRST_PORT + next
    const lock = await listenOn(port + PORTS)
    const probe = lock && (await listenOn(port))
    if (probe) await new Promise((resolve) => probe.close(resolve))
    if (probe) return { port, release: () => void lock.close() }
    lock?.close()
  }
  throw new Error(`no port from ${FIRST_PORT} to ${FIRST_PORT + PORTS - 1} is free for the server`)
}
