// A tracer sees system calls, not lines of code.
// Node can therefore be made to announce each `node:fs` call to the tracer in advance.
import type { Stack } from '../os/stack-frames.ts'

/** No process has this descriptor. The tracer reads each write to it as one JSON message, and skips the system call. */
export const ANNOUNCEMENT_FD = 0x7fff_fff0

/** This variable holds a string by which the announcer recognizes paths in the run's scratch folders. */
export const SCRATCH_VARIABLE = 'IOFAULT_SCRATCH_NAME'

/** Describes a `node:fs` call that is about to begin. One such call may make many system calls. */
export interface Announcement {
  /** The id is unique within the thread. */
  id: number
  /** Names the function in Node's binding. */
  name: string
  /** Each path is listed twice: as it was given, and as an absolute path. */
  paths: string[]
  fd?: number
  /** If true, a thread of libuv's pool makes the system calls, and not the thread that announces the call. */
  isInPool: boolean
  stack: Stack
}

export type AnnouncerMessage = Announcement | { ended: number }
