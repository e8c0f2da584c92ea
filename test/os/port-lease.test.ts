import { once } from 'node:events'
import net from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'

vi.mock('node:crypto', () => ({ randomInt: () => 4000 }))

/** Loads a new copy of the module with its own state, as another process would have. */
async function anotherProcess() {
  vi.resetModules()
  const { leasePort } = await import('../../src/os/port-lease.ts')
  return async () => {
    const lease = await leasePort()
    onTestFinished(lease.release)
    return lease
  }
}

test('no two jobs get one port, even in two processes that start from the same', async () => {
  const [one, other] = [await anotherProcess(), await anotherProcess()]
  const leases = await Promise.all([one, other, one, other, one, other].map((lease) => lease()))
  expect(new Set(leases.map(({ port }) => port)).size).toBe(6)
})

test('a leased port is free to listen on, and one that is in use is passed over', async () => {
  const { port, release } = await (await anotherProcess())()
  const server = net.createServer().listen(port, '127.0.0.1')
  onTestFinished(() => server.close())
  await once(server, 'listening')
  release()
  expect((await (await anotherProcess())()).port).not.toBe(port)
})
