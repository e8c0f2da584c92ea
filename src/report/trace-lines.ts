import type { TraceRecord } from '../faults/trace.ts'
import type { Colors } from './report.ts'
import { duration, escapeControls } from './text.ts'

const WIDEST_PATH = 40

export function resultOf({ bytes, moved, error }: TraceRecord): string {
  const asked = bytes === undefined ? '' : `${bytes} bytes `
  const got = error ?? (moved === bytes ? undefined : moved)
  return escapeControls(got === undefined ? asked : `${asked}→ ${got}`).trimEnd()
}

export function remarkOn({ fault, delay = 0, stale, lost }: TraceRecord): string {
  const remarks = {
    error: 'injected',
    short: 'cut short',
    cut: 'cut short',
    delay: `delayed ${duration(delay)}`,
    space: 'out of space',
    openFiles: 'too many open files',
  }
  const remark = stale ? 'already closed' : fault && remarks[fault]
  return remark ? `◀ ${remark}${lost ? `, ${lost} bytes lost` : ''}` : ''
}

/** Returns one line for each call. Only faulted calls show their location, unless `allLocations` is set. */
export function traceLines(calls: readonly TraceRecord[], colors: Colors, { allLocations = false } = {}): string[] {
  const rows = calls.map((call) => ({
    call,
    path: escapeControls(call.dest === undefined ? call.path : `${call.path} → ${call.dest}`),
    result: resultOf(call),
    remark: remarkOn(call),
  }))
  const widest = (texts: string[]): number => texts.reduce((most, text) => Math.max(most, text.length), 0)
  const followed = rows.filter(({ result, remark }) => result || remark || allLocations)
  const pathWidth = Math.min(WIDEST_PATH, widest(followed.map(({ path }) => path)))
  const resultWidth = widest(rows.filter(({ remark }) => remark || allLocations).map(({ result }) => result))
  const remarkWidth = widest(rows.map(({ remark }) => remark))
  const opWidth = widest(calls.map(({ op }) => op))
  const seqWidth = String(calls.at(-1)?.seq).length
  return rows.flatMap(({ call, path, result, remark }, index) => {
    const previous = rows[index - 1]
    const isRepeated = !allLocations && previous?.remark && previous.call.location === call.location
    const location =
      call.location && (remark || allLocations) && !isRepeated ? colors.dim(escapeControls(call.location)) : ''
    const columns = [
      path.padEnd(pathWidth),
      result.padEnd(resultWidth),
      (remark && colors.yellow(remark)) + ' '.repeat(remarkWidth - remark.length),
      location,
    ]
    const line = `${String(call.seq).padStart(seqWidth)}  ${escapeControls(call.op).padEnd(opWidth)}  ${columns.filter(Boolean).join('   ')}`
    const follows = call.seq === (calls[index - 1]?.seq ?? 0) + 1
    return follows ? [line.trimEnd()] : ['…'.padStart(seqWidth), line.trimEnd()]
  })
}
