import type { TraceRecord } from '../../faults/trace.ts'
import { sourceAt } from '../source-lines.ts'
import { escapeControls } from '../text.ts'
import { remarkOn, resultOf } from '../trace-lines.ts'
import { type Children, type Markup, markup } from './markup.ts'

const SOURCE_WIDTH = 160

export const TRACE_HEAD = markup`<thead><tr><th scope="col">#</th><th scope="col">Call</th><th scope="col">Result</th><th scope="col">Fault</th></tr></thead>`

/** Returns the rows of a trace's table. The columns are number, call, result, fault and location. */
export function traceRows(calls: readonly TraceRecord[], { allLocations = false } = {}): string[][] {
  return calls.flatMap((call, index) => {
    const { seq, op, path, dest, location = '' } = call
    const remark = remarkOn(call)
    const texts = [
      String(seq),
      `${op} ${path}${dest === undefined ? '' : ` → ${dest}`}`,
      resultOf(call),
      remark,
      remark || allLocations ? location : '',
    ]
    const row = texts.map(escapeControls)
    return seq === (calls[index - 1]?.seq ?? 0) + 1 ? [row] : [['…', '', '', '', ''], row]
  })
}

export function trace(calls: readonly TraceRecord[] = [], options = {}): Children {
  const rows = traceRows(calls, options).map(
    ([seq, call, result, remark, location]) =>
      markup`<tr class="${remark && 'marked'}"><td>${seq}</td><td>${call}</td><td>${result}</td><td>${remark} <span class="dim">${location}</span></td></tr>`,
  )
  return (
    rows.length > 0 && markup`<table class="trace"><caption>Trace</caption>${TRACE_HEAD}<tbody>${rows}</tbody></table>`
  )
}

export function source(location: string | undefined, around: number): Children {
  const lines = sourceAt(location, { around, width: SOURCE_WIDTH }).map(
    ({ number, text, isMarked }) =>
      markup`<div class="${isMarked && 'marked'}"><span class="number">${isMarked && '▸ '}${number}</span><code>${text}</code></div>`,
  )
  return lines.length > 0 && markup`<div class="source">${lines}</div>`
}

export const printed = (title: string, text: string | undefined): Children =>
  text && markup`<figure><figcaption>${title}</figcaption><pre>${text}</pre></figure>`

/** `what` completes the button's name, as in "Copy the command". */
export function copyable(what: string, text: string): Markup {
  return markup`<div class="copyable"><pre><code>${text}</code></pre><button type="button" data-copy hidden aria-label="Copy ${what}">Copy</button></div>`
}

/** Pairs without a value are left out. */
export function facts(pairs: Record<string, Children>): Markup {
  const given = Object.entries(pairs).filter(([, value]) => value)
  return markup`<dl>${given.map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`
}

export const list = (items: readonly Children[]): Children =>
  items.length > 0 && markup`<ul>${items.map((item) => markup`<li>${item}</li>`)}</ul>`
