// Everything that the interposer must know of a Node version and cannot learn by looking at its binding.

const [major = 0] = process.versions.node.split('.').map(Number)
const [, uvMinor = 0] = process.versions.uv.split('.').map(Number)

export const COPY_FILE = {
  copiesOwnerAndTimes: uvMinor >= 49,
  failsOnTimes: uvMinor >= 49 && uvMinor < 52,
}

/** The native `cpSync` sets the modes of what it has made. */
export const CP_SETS_MODES: boolean = major >= 26

/** Node's own bugs. A finding that one of them explains has the origin `runtime`. */
export const RUNTIME_BUGS = {
  truncatedRead: 'readFile of fs.promises and of a FileHandle stops at a short read',
  swallowedRead: 'readFile on a descriptor drops a read error and gives what it has',
  abortOnClose: "readFileSync(path, 'utf8') aborts the process when close fails",
  leakOnStat: 'readFileSync leaves its descriptor open when fstat fails',
}

/** Binding members that are given paths but do no I/O for a workload: the module loader's, and plain helpers. */
export const PASSIVE_MEMBERS: readonly string[] = [
  'FSReqCallback',
  'FileHandle',
  'StatWatcher',
  'getFormatOfExtensionlessFile',
  'handleToFd',
  'internalModuleReadJSON',
  'legacyMainResolve',
]
