export type FileSystemName = 'ext4' | 'ext4 with noauto_da_alloc' | 'xfs' | 'btrfs'

const ALL = ['ext4', 'xfs', 'btrfs'] as const

/** The model is a union of file systems. This table lists where each of its behaviours was measured, on Linux 6.18. */
export const SEEN_ON = {
  /** A change has not reached the disk yet. */
  old: ALL,
  /** A name change is missing, although a later one is on the disk. */
  overtakenName: ['btrfs'],
  /** A file is empty after it was truncated, created, or renamed to a new name. */
  empty: ALL,
  emptyOverOldFile: ['ext4 with noauto_da_alloc', 'xfs'],
  /** ext4 writes a file out early for a plain rename over an old one, but not for `RENAME_EXCHANGE`. */
  emptyAfterExchange: ['ext4', 'xfs'],
  emptyInSyncedDirectory: ['xfs', 'btrfs'],
  emptyBeforeSyncedFile: ['ext4', 'xfs'],
  zeros: ['ext4'],
  /** A file is short, or has a hole. */
  somePages: ['ext4', 'xfs'],
} as const satisfies Record<string, readonly FileSystemName[]>
