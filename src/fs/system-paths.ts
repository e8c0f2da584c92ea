// Inside iofault, an absolute path has the POSIX form on every system: `C:\a\b` is `/C:/a/b`, `\\server\share` is
// `/UNC/server/share`, and the device `\\.\nul` is `/dev/nul`. A path is converted where it comes in and where it goes out.

export const IS_WINDOWS: boolean = process.platform === 'win32'

/** No name on Windows can have a colon. The copy of a drive is a folder with this private-use character instead. */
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

/** The inverse of `fromWindowsPath`. A path in the form of Windows stays as it is. */
export function toWindowsPath(path: string): string {
  return path
    .replace(DRIVE_COPY, COLON_ON_DISK)
    .replace(/^\/([A-Z]:)\/?/, '$1/')
    .replace(/^\/UNC\//, '//')
    .replace(/^\/dev\//, '//./')
    .replaceAll('/', '\\')
}

/** Any backslash up to the end of the line or a quote is taken for a separator, since a folder's name may have spaces. */
const WINDOWS_PATH_IN_TEXT = /(?:\\+\?\\+|(?<![\w/])\/|\b)([a-z]):([\\/][^\n'"<>|?*]*)/gi

/** Writes each path with a drive as `C:/a/b`, so that a text has one spelling for it. */
export function withForwardSlashes(text: string): string {
  return text.replace(WINDOWS_PATH_IN_TEXT, (_, drive, rest) => `${drive.toUpperCase()}:${rest.replace(/\\+/g, '/')}`)
}

const unchanged = (text: string): string => text

export const toPosixPath: (path: string) => string = IS_WINDOWS ? fromWindowsPath : unchanged
export const toSystemPath: (path: string) => string = IS_WINDOWS ? toWindowsPath : unchanged
/** For one name in a listing. */
export const fromSystemName = (name: string): string => (IS_WINDOWS ? name.replace(DRIVE_COPY_ON_DISK, ':') : name)
/** For a text that is shown, or that is searched for paths. */
export const withPortablePaths: (text: string) => string = IS_WINDOWS ? withForwardSlashes : unchanged

/** Whether the POSIX form has a folder here that Windows does not: above the drives and shares. */
export const isAboveVolumes = (path: string): boolean => IS_WINDOWS && /^\/(dev|UNC(\/[^/]+)?)?$/.test(path)
