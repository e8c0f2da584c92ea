import { isUtf8 } from 'node:buffer'
import type { Run } from '../run/run.ts'
import type { TreeEntry } from '../sandbox/tree-changes.ts'

/** A sample describes some content, which may be several files taken together. */
export interface Sample {
  size: number
  /** The text is left out if the bytes were not kept, or are not UTF-8. */
  text?: string
}

function textIn(bytes: Uint8Array | undefined): string | undefined {
  return bytes && isUtf8(bytes) ? Buffer.from(bytes).toString() : undefined
}

/** Joins all the files among the entries into one sample. */
export function sampleOfFiles(entries: readonly (readonly [string, TreeEntry])[]): Sample {
  const files = entries.flatMap(([, entry]) => (entry.type === 'file' ? entry : []))
  const texts = files.map(({ bytes }) => textIn(bytes))
  return {
    size: files.reduce((sum, { size }) => sum + size, 0),
    text: texts.includes(undefined) ? undefined : texts.join('\n'),
  }
}

export function sampleOfStdout({ stdout = '', stdoutDigest, stdoutSize }: Run): Sample {
  return { size: stdoutSize ?? Buffer.byteLength(stdout), text: stdoutDigest ? undefined : stdout }
}

/** Describes how some content falls short of what the fault-free runs agree on. */
export interface Shortfall {
  /** An example is `holds 10 bytes, but at least 500 in every fault-free run`. */
  description: string
  /** The content is empty, its last write failed, or it lacks words and has no others instead. */
  isCutShort: boolean
}

const WORD = /[^\s\p{Cc}"',;()[\]{}<>]+/gu
/** A word with a digit is ignored below this length. It may be a time or an id, on which runs agree only by chance. */
const SHORTEST_PAYLOAD = 64
/** Sizes may differ by this many more bytes than the fault-free runs showed, which allows for a number or two. */
const SIZE_NOISE = 8
const SHOWN_LETTERS = 30

interface Words {
  total: number
  counts: Map<string, number>
}

/** Counts the words but ignores their order, because a fault may change the order in a correct program. */
function wordsOf(text: string): Words {
  const all = text.match(WORD) ?? []
  const counts = new Map<string, number>()
  for (const word of all)
    if (word.length >= SHORTEST_PAYLOAD || !/\d/.test(word)) counts.set(word, (counts.get(word) ?? 0) + 1)
  return { total: all.length, counts }
}

/** Holds what stays the same in content that varies between fault-free runs: its rough size and most of its words. */
export class Agreement {
  readonly #leastSize: number
  /** The size may vary by this many bytes. */
  readonly sizeNoise: number
  readonly #samples: Words[]
  /** Maps each required word to the number of times that it must occur. */
  readonly #needed = new Map<string, number>()

  constructor(samples: readonly Sample[]) {
    const sizes = samples.map(({ size }) => size)
    this.#leastSize = Math.min(...sizes)
    this.sizeNoise = 2 * (Math.max(...sizes) - this.#leastSize) + SIZE_NOISE
    const texts = samples.flatMap(({ text }) => text ?? [])
    this.#samples = texts.length === samples.length ? texts.map(wordsOf) : []
    for (const [word, count] of this.#samples[0]?.counts ?? []) {
      const counts = this.#samples.map((sample) => sample.counts.get(word) ?? 0)
      if (!counts.includes(0)) this.#needed.set(word, counts.every((other) => other === count) ? count : 1)
    }
  }

  get knowsWords(): boolean {
    return this.#samples.length > 0
  }

  /** `isUnfinished` means that the last write failed, so the content is incomplete whatever its size is. */
  shortfallOf({ size, text }: Sample, isUnfinished = false): Shortfall | undefined {
    const words = text !== undefined && this.knowsWords ? wordsOf(text) : undefined
    const lack = words && this.#lackIn(words)
    const unfinished = isUnfinished ? 'is incomplete, because its last write failed' : undefined
    const isShort = size < this.#leastSize - (size === 0 || isUnfinished || lack ? 0 : this.sizeNoise)
    const description = isShort
      ? `holds ${size} bytes, but at least ${this.#leastSize} in every fault-free run`
      : (lack ?? unfinished)
    if (description === undefined) return undefined
    const hasLess = words !== undefined && this.#samples.every((sample) => words.total < sample.total)
    return { description, isCutShort: size === 0 || isUnfinished || (hasLess && !this.#hasOtherWords(words)) }
  }

  #lackIn({ total, counts }: Words): string | undefined {
    for (const [word, needed] of this.#needed) {
      if ((counts.get(word) ?? 0) >= needed) continue
      const shown = JSON.stringify(word.slice(0, SHOWN_LETTERS)) + (word.length > SHOWN_LETTERS ? '…' : '')
      return `lacks ${shown}, which every fault-free run has`
    }
    const usual = this.#samples[0]?.total ?? 0
    const isTooFew = total < usual && this.#samples.every((sample) => sample.total === usual)
    return isTooFew ? `has ${total} words, but ${usual} in every fault-free run` : undefined
  }

  /**
   * Returns whether the content has more words outside the required ones than any fault-free run has. A last word that
   * is a truncated required word does not count.
   */
  #hasOtherWords(words: Words): boolean {
    const ownOf = ({ counts }: Words): string[] => [...counts.keys()].filter((word) => !this.#needed.has(word))
    const [own, usual] = [ownOf(words), Math.max(...this.#samples.map((sample) => ownOf(sample).length))]
    const isCut = [...this.#needed.keys()].some((whole) => whole.startsWith(own.at(-1) ?? ''))
    return own.length - Number(isCut) > usual
  }
}
