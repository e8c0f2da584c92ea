import { isUtf8 } from 'node:buffer'
import { Problem } from '../problem.ts'

// Bytes 0x80 to 0x9F. Some Node releases decode Windows-1252 as Latin-1, which differs in just these.
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ'

// A byte-order mark, an accented letter or a typographic mark. Read as Windows-1252, each would be gibberish.
const SURELY_UTF8 = /^\xef\xbb\xbf|\xc3[\xa1-\xbf]|\xe2[\x80-\x82][\x80-\xbf]/

function decodeBytes(bytes: Buffer): string {
  const [first, second] = bytes
  // Without a byte-order mark, UTF-16 shows by the zero half of its first character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return bytes.toString('utf16le')
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString('utf16le')
  }
  if (isUtf8(bytes)) return bytes.toString()
  const raw = bytes.toString('latin1')
  if (SURELY_UTF8.test(raw)) {
    const line = raw.split('\n').findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1
    throw new Problem(`the file is UTF-8, but line ${line} has bytes that are not; type that line again`)
  }
  return raw.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80))
}

/** The text of a file in UTF-8, UTF-16 or Windows-1252, with `\n` for each line end. */
export function decodeText(bytes: Buffer): string {
  const text = decodeBytes(bytes)
  if (text.includes('\0')) throw new Problem('the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8')
  // Joining files leaves a byte-order mark at the start of each, and `copy` on Windows a Ctrl-Z at the end.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r\r\n|\r\n?/g, '\n').replace(/^\ufeff+/gm, '')
}
