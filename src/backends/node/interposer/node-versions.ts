// Everything that the interposer must know of a Node version and cannot learn by looking at its binding.

const [major = 0] = process.versions.node.split('.').map(Number)
const [, uvMinor = 0] = process.versions.uv.split('.').map(Number)

export const COPY_FILE = {
  copiesOwnerAndTimes: uvMinor >= 49,
  failsOnTimes: uvMinor >= 49 && uvMinor < 52,
}

export const NATIVE_CP = {
  setsModesOfDirectories: major >= 26,
  /** Before, `dereference` held only for the path that was given. */
  followsInnerLinks: major >= 26,
  /** Its C++ library does not take a link to a directory for one that is there. */
  refusesLinkedDestination: major < 24,
  /** When a directory cannot be made or listed, a C++ exception goes uncaught. */
  abortsOnDirectories: major < 26,
}

/** The native `rmSync` names the path twice in an error. */
export const RM_REPEATS_PATH: boolean = major < 26

/** `stat` with `throwIfNoEntry: false` passes over ENOTDIR as well as ENOENT. */
export const STAT_IGNORES_ENOTDIR: boolean = major >= 22

/** An asynchronous recursive `mkdir` gives ENOSPC, and not the ENOENT of the `stat` that it would make after it. */
export const ASYNC_MKDIR_KNOWS_ENOSPC: boolean = major >= 22

/** On Windows, a recursive `mkdir` gives the first folder that it made with `\\?\` before it. */
export const MKDIR_GIVES_NAMESPACED_PATH: boolean = major >= 22

/** The module loader keeps its own reference to the binding's `internalModuleStat`. */
export const LOADER_STATS_PAST_BINDING: boolean = major < 22

/** Binding members that are given paths but do no I/O for a workload: the module loader's, and plain helpers. */
export const MEMBERS_WITHOUT_IO: readonly string[] = [
  'FSReqCallback',
  'FileHandle',
  'StatWatcher',
  'getFormatOfExtensionlessFile',
  'handleToFd',
  'internalModuleReadJSON',
  'legacyMainResolve',
]
