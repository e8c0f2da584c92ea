import { expect, test } from 'vitest'
import { fromWindowsPath, toWindowsPath, withForwardSlashes } from '../../src/fs/system-paths.ts'

test.each([
  ['C:\\a\\b c', '/C:/a/b c'],
  ['C:\\', '/C:'],
  ['\\\\server\\share\\a', '/UNC/server/share/a'],
  ['\\\\.\\nul', '/dev/nul'],
  ['..\\a', '../a'],
  ['C:\\temp\\copies\\D\uf03a\\data', '/C:/temp/copies/D:/data'],
])('%s is %s, and back', (windows, posix) => {
  expect([fromWindowsPath(windows), toWindowsPath(posix)]).toEqual([posix, windows])
  expect([fromWindowsPath(posix), toWindowsPath(windows)]).toEqual([posix, windows])
})

test.each([
  ['\\\\?\\c:\\a', '/C:/a'],
  ['\\\\.\\C:\\a', '/C:/a'],
  ['c:/a\\b', '/C:/a/b'],
  ['\\\\?\\UNC\\server\\share\\a', '/UNC/server/share/a'],
])('%s is another spelling of %s', (windows, posix) => expect(fromWindowsPath(windows)).toBe(posix))

test.each([
  ["open 'c:\\My Files\\a' -> '\\\\?\\C:\\b'", "open 'C:/My Files/a' -> 'C:/b'"],
  ["path: 'C:\\\\a\\\\b'", "path: 'C:/a/b'"],
  ['changed /C:/a/b', 'changed C:/a/b'],
  ['at file:///C:/a.js:1:2', 'at file:///C:/a.js:1:2'],
  ['the pattern \\d+ at http://host', 'the pattern \\d+ at http://host'],
])('the text %s is shown as %s', (text, shown) => expect(withForwardSlashes(text)).toBe(shown))
