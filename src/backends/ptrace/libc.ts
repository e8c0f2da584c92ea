import { constants } from 'node:os'
import koffi from 'koffi'
import { errnoName } from '../../fs/errno.ts'

const library = koffi.load(null)

/** The C library's functions that the tracer needs. Pointers into a tracee are plain numbers. */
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

/** An `iovec` that points to these words. It is valid for as long as the caller keeps them. */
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

/** The stop signal of a system call's entry or exit. */
export const SYSCALL_STOP = 0x85

const WAIT_ALL = 0x40000000
/** Only this thread's own children and tracees: libuv's belong to the main thread. */
const WAIT_NO_THREAD = 0x20000000
const WAIT_NO_HANG = 1

export interface Stop {
  tid: number
  /** Of one that is gone: its exit status, or else the signal that killed it. */
  gone?: { exitCode?: number; signal: number }
  signal: number
  event: number
}

const ACTION = { bytes: 152, flagsAt: 136 }
const SA_NOCLDSTOP = 1

/**
 * While this process has a child, libuv handles SIGCHLD, and each stop of a tracee would wake the main thread. It asks
 * only about children that have ended, so it is no longer told of stops.
 */
export function keepStopsFromLibuv(): void {
  const action = Buffer.alloc(ACTION.bytes)
  const { SIGCHLD } = constants.signals
  // To write back the default could undo a handler that the main thread is setting at this moment.
  if (libc.sigaction(SIGCHLD, null, action) !== 0 || action.readBigUInt64LE(0) === 0n) return
  action.writeInt32LE(action.readInt32LE(ACTION.flagsAt) | SA_NOCLDSTOP, ACTION.flagsAt)
  libc.sigaction(SIGCHLD, action, null)
}

const status = new Int32Array(1)

/** The next stop or exit. Null if none is ready and `block` is false; undefined once no tracee is left. */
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
