import type { Tracee } from './tracee.ts'

/** `msg_control` is at this offset in a `msghdr`, and `msg_controllen` follows it. */
const CONTROL = 32
const HEADER_BYTES = 16
const MOST_BYTES = 4096
const SOL_SOCKET = 1
const SCM_RIGHTS = 1

/** Returns the descriptors that the `msghdr` at this address would pass to another process. */
export function descriptorsInMessage(tracee: Tracee, address: number): number[] {
  const fields = tracee.read(address + CONTROL, 16)
  if (fields.length < 16) return []
  const control = tracee.read(Number(fields.readBigInt64LE(0)), Math.min(fields.readUInt32LE(8), MOST_BYTES))
  const fds: number[] = []
  for (let at = 0; at + HEADER_BYTES <= control.length; ) {
    const length = Math.max(HEADER_BYTES, control.readUInt32LE(at))
    const end = Math.min(at + length, control.length)
    if (control.readInt32LE(at + 8) === SOL_SOCKET && control.readInt32LE(at + 12) === SCM_RIGHTS)
      for (let item = at + HEADER_BYTES; item + 4 <= end; item += 4) fds.push(control.readInt32LE(item))
    at += Math.ceil(length / 8) * 8
  }
  return fds
}
