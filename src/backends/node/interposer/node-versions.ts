// This file lists the differences between Node versions that the interposer cannot detect from the binding.

const [major = 0] = process.versions.node.split('.').map(Number)
const [, uvMinor = 0] = process.versions.uv.split('.').map(Number)
const isAtLeast = (version: string): boolean =>
  process.versions.node.localeCompare(version, 'en', { numeric: true }) >= 0

export const COPY_FILE = {
  copiesOwnerAndTimes: uvMinor >= 49,
  failsOnTimes: uvMinor >= 49 && uvMinor < 52,
}

export const NATIVE_CP = {
  setsModesOfDirectories: major >= 26,
  /** `cpSync` checks a linked source the wrong way round: it follows the link only without `dereference`. */
  invertsDereference: !isAtLeast('26.15.1'),
  /** In earlier versions, `dereference` applies only to the path that was given. */
  followsInnerLinks: major >= 26,
  /** Node's C++ library does not accept a link to a directory as an existing directory. */
  refusesLinkedDestination: major < 24,
  /** When a directory cannot be made or listed, a C++ exception goes uncaught. */
  abortsOnDirectories: major < 26,
}

/** The native `rmSync` names the path twice in an error. */
export const RM_REPEATS_PATH: boolean = major < 26

/** `stat` with `throwIfNoEntry: false` ignores ENOTDIR as well as ENOENT. */
export const STAT_IGNORES_ENOTDIR: boolean = major >= 22

/** A recursive `mkdir` reports these errnos as they are, and not as the ENOENT of a `stat` that follows the failure. */
export const errnosKeptByMkdir = (isAsync: boolean): string[] => [
  ...['EACCES', 'ENOTDIR', 'EPERM', 'ENOENT'],
  ...(!isAsync || major >= 22 ? ['ENOSPC'] : []),
  ...(isAtLeast('26.15.1') ? ['EROFS'] : []),
]

/** The native job of `readFile` reads only regular files, and hands any other file back to JavaScript. */
export const READ_JOB_WANTS_REGULAR_FILE: boolean = isAtLeast('26.14.0')

/** On Windows, a recursive `mkdir` returns the first folder that it created with the prefix `\\?\`. */
export const MKDIR_GIVES_NAMESPACED_PATH: boolean = major >= 22

/** The module loader keeps its own reference to the binding's `internalModuleStat`. */
export const LOADER_STATS_PAST_BINDING: boolean = major < 22

/** These binding members may get paths, but do no I/O for a workload. They are helpers or serve the module loader. */
export const MEMBERS_WITHOUT_IO: readonly string[] = [
  'FSReqCallback',
  'FileHandle',
  'StatWatcher',
  'getFormatOfExtensionlessFile',
  'handleToFd',
  'internalModuleReadJSON',
  'legacyMainResolve',
]
