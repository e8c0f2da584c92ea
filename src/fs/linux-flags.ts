// `fs.constants` lacks these Linux flags on some or all systems.
import { constants } from 'node:fs'
import type { AllocateMode } from './file-system.ts'

const onLinux = (flag: number): number => (process.platform === 'linux' ? flag : 0)

export const O_DIRECT: number = constants.O_DIRECT ?? 0
export const O_PATH: number = onLinux(0o10000000)
/** `O_TMPFILE` consists of this bit and `O_DIRECTORY`. */
export const O_TMPFILE_BIT: number = onLinux(0o20000000)
export const MAP_SHARED = 1

export const FALLOCATE = {
  KEEP_SIZE: 1,
  PUNCH_HOLE: 2,
  COLLAPSE_RANGE: 8,
  ZERO_RANGE: 0x10,
  INSERT_RANGE: 0x20,
  WRITE_ZEROES: 0x80,
} as const

export const ALLOCATE_FLAGS: Readonly<Record<AllocateMode, number>> = {
  extend: 0,
  reserve: FALLOCATE.KEEP_SIZE,
  punch: FALLOCATE.KEEP_SIZE | FALLOCATE.PUNCH_HOLE,
}

export const FLOCK = { shared: 1, exclusive: 2, unlock: 8 } as const

/** Space is allocated in blocks of this size, and direct I/O moves such blocks. */
export const BLOCK_BYTES = 4096
