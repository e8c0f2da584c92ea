import { expect, test } from 'vitest'
import { Locator } from '../../src/locate/locator.ts'
import { folderWith } from '../support/folder.ts'

/** Each line is the source of one frame, innermost first. The frame points at the line's `io(`. */
function isOffered(...lines) {
  const file = `${folderWith({ 'code.js': lines.map((line) => `{ ${line} }`).join('\n') })}/code.js`
  const locationOf = (line, index) => `${file}:${index + 1}:${line.indexOf('io(') + 3}`
  return new Locator().isOffered(lines.map((...line) => ({ file, location: locationOf(...line), role: 'source' })))
}

test.each([
  [true, 'try { io() } catch (e) { onWarning?.(e) }'],
  [true, 'try { io() } catch ({ message }) { options.logger?.warn("failed: " + message) }'],
  [true, 'try { io() } catch (e) { const text = String(e); if (this.onError) this.onError(text) }'],
  [true, 'io().catch((e) => typeof report === "function" && report(e))'],
  [true, 'io(file, (e) => { if (e) this.emit("warning", e) })'],
  [false, 'io(file, (e) => { if (e) this.emit("error", e) })'],
  [false, 'io(file, (e) => this.emit(e ? "error" : "done", e))'],
  [false, 'io(file, (e) => { if (e) console.warn(e); done?.() })'],
  [false, 'try { io() } catch (e) { if (verbose) console.warn(e) }'],
  [false, 'try { io() } catch { onDone?.(file) }'],
  [false, 'try { other() } catch (e) { io(); onWarning?.(e) }'],
])('whether the error is offered to an optional listener is %s for %s', async (expected, code) => {
  expect(await isOffered(code)).toBe(expected)
})

test("a caller's listener counts only for an error that gets as far as the caller", async () => {
  const caller = 'try { io() } catch (e) { onWarning?.(e) }'
  expect(await isOffered('io()', caller)).toBe(true)
  expect(await isOffered('try { io() } catch {}', caller)).toBe(false)
})
