import { isUtf8 } from 'node:buffer'
import fs from 'node:fs'
import { Problem } from '../problem.ts'

// These are the characters for bytes 0x80 to 0x9F. Some Node releases decode Windows-1252 as Latin-1, which differs
// only in this range.
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ'

// Matches a byte-order mark, an accented letter or a typographic mark in UTF-8. Each is gibberish in Windows-1252.
const SURELY_UTF8 = /^\xef\xbb\xbf|\xc3[\xa1-\xbf]|\xe2[\x80-\x82][\x80-\xbf]/

// A run of high bytes is usual in Cyrillic, Greek or CJK text, and rare in Western text. It can still be intended, as
// in `äöüß`, so it gets a note and not an error.
const LIKE_ANOTHER_CODE_PAGE = /[\x80-\xff]{4,12}/

export interface Decoded {
  text: string
  /** This note explains why the text may differ from what was typed. */
  encodingNote?: string
}

const fromWindows1252 = (raw: string): string =>
  raw.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80))

function decodeUnicode(bytes: Buffer): string | undefined {
  const [first, second] = bytes
  // Without a byte-order mark, UTF-16 is recognized by the zero byte in its first character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return bytes.toString('utf16le')
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString('utf16le')
  }
  return isUtf8(bytes) ? bytes.toString() : undefined
}

function decodeBytes(bytes: Buffer): Decoded {
  const text = decodeUnicode(bytes)
  if (text !== undefined) return { text }
  const raw = bytes.toString('latin1')
  if (SURELY_UTF8.test(raw)) {
    const line = raw.split('\n').findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1
    throw new Problem(`the file is UTF-8, but line ${line} has bytes that are not; type that line again`)
  }
  const [odd] = LIKE_ANOTHER_CODE_PAGE.exec(raw) ?? []
  return {
    text: fromWindows1252(raw),
    encodingNote:
      odd &&
      `read as Windows-1252, which gives "${fromWindows1252(odd)}"; if that is not what you typed, save the file as UTF-8`,
  }
}

/** Decodes a file in UTF-8, UTF-16 or Windows-1252, and converts every line ending to `\n`. */
export function decodeText(bytes: Buffer): Decoded {
  const { text, encodingNote } = decodeBytes(bytes)
  if (text.includes('\0')) throw new Problem('the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8')
  // Concatenated files have a byte-order mark at the start of each part, and `copy` on Windows appends a Ctrl-Z.
  const body = text.endsWith('\x1a') ? text.slice(0, -1) : text
  return { text: body.replace(/\r\r\n|\r\n?/g, '\n').replace(/^\ufeff+/gm, ''), encodingNote }
}

const MAX_FILE_BYTES = 8 << 20

/** Reads no more than the limit, even from a pipe or a device. */
export function readText(file: string): Decoded {
  const fd = fs.openSync(file, 'r')
  try {
    const bytes = Buffer.allocUnsafe(Math.min(fs.fstatSync(fd).size || MAX_FILE_BYTES, MAX_FILE_BYTES) + 1)
    let length = 0
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = fs.readSync(fd, bytes, length, bytes.length - length, null)
    }
    if (length > MAX_FILE_BYTES) throw new Problem('the file is larger than the limit of 8 MiB')
    return decodeText(bytes.subarray(0, length))
  } finally {
    fs.closeSync(fd)
  }
}
