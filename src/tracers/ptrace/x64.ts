// All that the tracer knows of one processor. Another architecture is another file with these exports.

export const NODE_ARCH = 'x64'
export const AUDIT_ARCH = 0xc000003e
/** Call numbers from here up belong to another ABI, x32. */
export const FOREIGN_CALLS_FROM = 0x40000000
/** Bytes below the stack pointer that a function may be using. */
export const RED_ZONE = 128
export const SYSCALL_INSTRUCTION_BYTES = 2

/** Indexes of 64-bit words in `user_regs_struct`. */
export const REGISTERS = {
  count: 27,
  /** The call's number at a stop; -1 skips the call. */
  call: 15,
  /** The call's result, and before the instruction runs, its number. */
  result: 10,
  args: [14, 13, 12, 7, 9, 8],
  instruction: 16,
  stack: 19,
} as const

export const CALL_NUMBERS: Readonly<Record<string, number>> = {
  ...{ read: 0, write: 1, open: 2, close: 3, stat: 4, fstat: 5, lstat: 6, lseek: 8, mmap: 9, ioctl: 16, pread64: 17 },
  ...{ pwrite64: 18, readv: 19, writev: 20, access: 21, dup: 32, dup2: 33, sendfile: 40, clone: 56, execve: 59 },
  ...{ fcntl: 72, fsync: 74, fdatasync: 75, truncate: 76, ftruncate: 77, getdents: 78, rename: 82, mkdir: 83 },
  ...{ rmdir: 84, creat: 85, link: 86, unlink: 87, symlink: 88, readlink: 89, chmod: 90, fchmod: 91, chown: 92 },
  ...{ fchown: 93, lchown: 94, utime: 132, prctl: 157, sync: 162, getdents64: 217, utimes: 235, openat: 257 },
  ...{ mkdirat: 258, fchownat: 260, futimesat: 261, newfstatat: 262, unlinkat: 263, renameat: 264, linkat: 265 },
  ...{ symlinkat: 266, readlinkat: 267, fchmodat: 268, faccessat: 269, splice: 275, utimensat: 280, fallocate: 285 },
  ...{ dup3: 292, preadv: 295, pwritev: 296, syncfs: 306, renameat2: 316, seccomp: 317, copy_file_range: 326 },
  ...{ preadv2: 327, pwritev2: 328, statx: 332, io_uring_setup: 425, clone3: 435, close_range: 436, openat2: 437 },
  ...{ faccessat2: 439, fchmodat2: 452 },
}
