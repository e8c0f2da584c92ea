import { readSync, writeSync } from 'node:fs'
import { deserialize, serialize } from 'node:v8'

// A frame is a four-byte length, followed by the message as a structured clone.
const HEADER = 4

export function toFrame(message: unknown): Buffer {
  const body = serialize(message)
  const header = Buffer.allocUnsafe(HEADER)
  header.writeUInt32LE(body.length)
  return Buffer.concat([header, body])
}

/** Returns a function that takes a stream's chunks, and calls `onMessage` for each complete message. */
export function frameReader(onMessage: (message: unknown) => void): (chunk: Buffer) => void {
  let chunks: Buffer[] = []
  let held = 0
  let needed = HEADER
  return (chunk) => {
    chunks.push(chunk)
    held += chunk.length
    while (held >= needed) {
      const bytes = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)
      chunks = [bytes]
      needed = HEADER + bytes.readUInt32LE()
      if (held < needed) return
      const body = bytes.subarray(HEADER, needed)
      held -= needed
      chunks = held > 0 ? [bytes.subarray(needed)] : []
      needed = HEADER
      onMessage(deserialize(body))
    }
  }
}

// The functions are saved now, because the code under test may replace them.
const blocking = { read: readSync, write: writeSync }

export function writeBlocking(fd: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length; ) written += blocking.write(fd, bytes, written)
}

function readExactly(fd: number, length: number): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(length)
  for (let filled = 0; filled < length; ) {
    const count = blocking.read(fd, bytes, filled, length - filled, null)
    if (count === 0) return undefined
    filled += count
  }
  return bytes
}

/** Blocks until the next message, because the event loop must be able to become empty. Returns undefined at EOF. */
export function readFrame(fd: number): unknown {
  const header = readExactly(fd, HEADER)
  const body = header && readExactly(fd, header.readUInt32LE())
  return body && deserialize(body)
}
