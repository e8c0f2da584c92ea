// Inside iofault, an absolute path has the POSIX form on every system: `C:\a\b` is `/C:/a/b`, `\\server\share` is
// `/UNC/server/share`, and the device `\\.\nul` is `/dev/nul`. Paths are converted as they enter and leave iofault.

export const IS_WINDOWS: boolean = process.platform === 'win32'

/** A Windows name cannot contain a colon, so the folder for a drive's copy has this private-use character instead. */
const COLON_ON_DISK = '\uf03a'
const DRIVE_COPY = /(?<=.\/[A-Z]):(?=\/|$)/g
const DRIVE_COPY_ON_DISK = /(?<=(?:^|\/)[A-Z])\uf03a(?=\/|$)/g

/** A relative path only gets forward slashes, and a path in the POSIX form stays as it is. */
export function fromWindowsPath(path: string): string {
  return path
    .replaceAll('\\', '/')
    .replace(/^(?:\/\/[?.]\/)?([a-z]):(?:\/$|(?=\/|$))/i, (_, drive: string) => `/${drive.toUpperCase()}:`)
    .replace(/^\/\/[?.]\/UNC\//i, '/UNC/')
    .replace(/^\/\/[?.]\//, '/dev/')
    .replace(/^\/\//, '/UNC/')
    .replace(DRIVE_COPY_ON_DISK, ':')
}

/** Reverses `fromWindowsPath`. A path that is already in the Windows form stays as it is. */
export function toWindowsPath(path: string): string {
  return path
    .replace(DRIVE_COPY, COLON_ON_DISK)
    .replace(/^\/([A-Z]:)\/?/, '$1/')
    .replace(/^\/UNC\//, '//')
    .replace(/^\/dev\//, '//./')
    .replaceAll('/', '\\')
}

/** Every backslash up to a quote or the end of the line counts as a separator, since a folder name may have spaces. */
const WINDOWS_PATH_IN_TEXT = /(?:\\+\?\\+|(?<![\w/])\/|\b)([a-z]):([\\/][^\n'"<>|?*]*)/gi

/** Rewrites each path that has a drive letter as `C:/a/b`, so that the text spells each path in only one way. */
export function withForwardSlashes(text: string): string {
  return text.replace(WINDOWS_PATH_IN_TEXT, (_, drive, rest) => `${drive.toUpperCase()}:${rest.replace(/\\+/g, '/')}`)
}

const unchanged = (text: string): string => text

export const toPosixPath: (path: string) => string = IS_WINDOWS ? fromWindowsPath : unchanged
export const toSystemPath: (path: string) => string = IS_WINDOWS ? toWindowsPath : unchanged
/** Converts one name from a directory listing. */
export const fromSystemName = (name: string): string => (IS_WINDOWS ? name.replace(DRIVE_COPY_ON_DISK, ':') : name)
/** Normalizes the paths in a text that will be shown, or searched for paths. */
export const withPortablePaths: (text: string) => string = IS_WINDOWS ? withForwardSlashes : unchanged

/**
 * Returns whether the path is a folder above the drives and shares, which exists in the POSIX form but not on Windows.
 */
export const isAboveVolumes = (path: string): boolean => IS_WINDOWS && /^\/(dev|UNC(\/[^/]+)?)?$/.test(path)
