// A tracer sees system calls, not lines of code. So Node can be made to tell it of each call of `node:fs` beforehand.
import type { Stack } from '../os/stack-frames.ts'

/** No process has this descriptor. The tracer takes each write to it as one message in JSON, and skips the call. */
export const ANNOUNCEMENT_FD = 0x7fff_fff0

/** Holds the text by which the announcer knows the paths of the run's own folders. */
export const SCRATCH_VARIABLE = 'IOFAULT_SCRATCH_NAME'

/** A call of Node's that is about to begin. It may make many system calls. */
export interface Announcement {
  /** No other call of its thread has it. */
  id: number
  /** That of the function in Node's binding. */
  name: string
  /** Each as it was given, and made absolute. */
  paths: string[]
  fd?: number
  /** Its system calls are made by a thread of libuv's pool, and not by the one that announces it. */
  isInPool: boolean
  stack: Stack
}

export type AnnouncerMessage = Announcement | { ended: number }
