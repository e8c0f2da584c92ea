import { constants } from 'node:os'
import koffi from 'koffi'
import { errnoName } from '../../fs/errno.ts'

const library = koffi.load(null)

/** The tracer needs these functions of the C library. Pointers into a tracee are passed as plain numbers. */
export const libc = {
  ptrace: library.func('long ptrace(int request, int tid, long address, long data)'),
  ptraceInto: library.func('long ptrace(int request, int tid, long address, void *data)'),
  waitpid: library.func('int waitpid(int pid, void *status, int options)'),
  yield: library.func('int sched_yield()'),
  sigaction: library.func('int sigaction(int signal, void *action, void *old)'),
  pipe2: library.func('int pipe2(void *fds, int flags)'),
  readlink: library.func('long readlink(void *path, void *target, size_t size)'),
  close: library.func('int close(int fd)'),
  spawn: library.func(
    'int posix_spawn(void *pid, const char *path, void *actions, void *attributes, const char **argv, const char **env)',
  ),
  actionsInit: library.func('int posix_spawn_file_actions_init(void *actions)'),
  actionsDestroy: library.func('int posix_spawn_file_actions_destroy(void *actions)'),
  addOpen: library.func(
    'int posix_spawn_file_actions_addopen(void *actions, int fd, const char *path, int flags, int mode)',
  ),
  addDup2: library.func('int posix_spawn_file_actions_adddup2(void *actions, int fd, int newFd)'),
  addChdir: library.func('int posix_spawn_file_actions_addchdir_np(void *actions, const char *path)'),
  attributesInit: library.func('int posix_spawnattr_init(void *attributes)'),
  setFlags: library.func('int posix_spawnattr_setflags(void *attributes, short flags)'),
  setDefaultSignals: library.func('int posix_spawnattr_setsigdefault(void *attributes, void *signals)'),
  setSignalMask: library.func('int posix_spawnattr_setsigmask(void *attributes, void *signals)'),
}

export function lastErrno(): string | undefined {
  return errnoName(koffi.errno())
}

/** Returns an `iovec` that points to `words`. It is valid only while the caller keeps a reference to `words`. */
export function vectorOver(words: Int32Array): BigUint64Array {
  return BigUint64Array.of(koffi.address(words), BigInt(words.byteLength))
}

export const PTRACE = {
  CONT: 7,
  SYSCALL: 24,
  GETEVENTMSG: 0x4201,
  GETREGSET: 0x4204,
  SETREGSET: 0x4205,
  SEIZE: 0x4206,
  INTERRUPT: 0x4207,
  LISTEN: 0x4208,
} as const

export const EVENT = { FORK: 1, VFORK: 2, CLONE: 3, EXEC: 4, SECCOMP: 7, STOP: 128 } as const

/** A stop at a system call's entry or exit reports this signal. */
export const SYSCALL_STOP = 0x85

const WAIT_ALL = 0x40000000
/** This flag limits the wait to this thread's children and tracees. libuv's children belong to the main thread. */
const WAIT_NO_THREAD = 0x20000000
const WAIT_NO_HANG = 1

export interface Stop {
  tid: number
  /** Only a thread that has ended has this. It holds the exit code, or else the signal that killed the thread. */
  gone?: { exitCode?: number; signal: number }
  signal: number
  event: number
}

const ACTION = { bytes: 152, flagsAt: 136 }
const SA_NOCLDSTOP = 1

/**
 * Turns off SIGCHLD for stops. While this process has a child, libuv handles that signal, so each stop of a tracee
 * would wake the main thread. libuv only needs to know about children that have ended.
 */
export function keepStopsFromLibuv(): void {
  const action = Buffer.alloc(ACTION.bytes)
  const { SIGCHLD } = constants.signals
  // Leave the default action alone: writing it back could undo a handler that the main thread is setting right now.
  if (libc.sigaction(SIGCHLD, null, action) !== 0 || action.readBigUInt64LE(0) === 0n) return
  action.writeInt32LE(action.readInt32LE(ACTION.flagsAt) | SA_NOCLDSTOP, ACTION.flagsAt)
  libc.sigaction(SIGCHLD, action, null)
}

const status = new Int32Array(1)

/**
 * Returns the next stop or exit, or undefined once no tracee is left. Returns null if `block` is false and nothing is
 * ready.
 */
export function nextStop(block: boolean): Stop | null | undefined {
  for (;;) {
    const tid: number = libc.waitpid(-1, status, WAIT_ALL | WAIT_NO_THREAD | (block ? 0 : WAIT_NO_HANG))
    if (tid === 0) return null
    if (tid < 0 && lastErrno() !== 'EINTR') return undefined
    if (tid < 0) continue
    const bits = status[0] as number
    const stop: Stop = { tid, signal: (bits >> 8) & 0xff, event: bits >> 16 }
    if ((bits & 0xff) !== 0x7f) stop.gone = { signal: bits & 0x7f, exitCode: bits & 0x7f ? undefined : stop.signal }
    return stop
  }
}
