import { randomInt } from 'node:crypto'
import { createServer, type Server } from 'node:net'

/** The leased ports and their lock ports are all below the range that any system uses for outgoing connections. */
const FIRST_PORT = 16_384
const PORTS = 8192
export const LOOPBACK = '127.0.0.1'

export interface PortLease {
  port: number
  release(): void
}

/** Ports are leased in rotation, so that a port is not reused while its old connections linger. */
let next: number | undefined

/** Resolves to undefined if the port is taken. */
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
 * Leases a free port that no other job has, in this or any other iofault process. The lock is a listener on a second
 * port, which the system frees even if this process is killed.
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
