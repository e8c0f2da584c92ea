import { type Document, isAlias, isMap, isScalar, isSeq, type Node, type Scalar, type YAMLMap } from 'yaml'
import { type KeyPath, Problem, quoted } from '../problem.ts'
import { normalizeWord } from '../spelling.ts'
import { MAX_DEPTH, parseDocuments, TOO_DEEP } from './parse-documents.ts'
import { TYPOGRAPHIC_QUOTES, UNQUOTED_STAR } from './syntax-hints.ts'
import { syntaxProblem } from './syntax-problem.ts'
import { isBlank, isMapping, TypedScalar } from './typed-scalar.ts'

const MAX_ALIAS_NODES = 100_000
const MAX_ITEMS = 10_000

/** An item is one scenario of a file, before validation. */
export interface YamlItem {
  value?: unknown
  /** An item that could not be read has a problem instead of a value. */
  problem?: Problem
  /** Returns the offset of a key's value in the text. If the key is missing, it uses the nearest enclosing key. */
  offsetOf(key: KeyPath, onKey?: boolean): number
}

const startOf = (node: unknown): number => (node as Node | null)?.range?.[0] ?? 0
const textOf = (scalar: Scalar): string => (typeof scalar.value === 'string' ? scalar.value : (scalar.source ?? ''))

/** Turns one document's nodes into data, and remembers where each alias led. */
class DocumentReader {
  readonly targets = new Map<unknown, Node>()
  readonly #anchors = new Map<string, Node>()
  #aliasDepth = 0
  #aliasNodes = 0

  read(node: unknown, depth = 0, isProse = false): unknown {
    const place = { offset: startOf(node) }
    if (depth > MAX_DEPTH) throw new Problem(TOO_DEEP, place)
    if (this.#aliasDepth > 0 && ++this.#aliasNodes > MAX_ALIAS_NODES) {
      throw new Problem(`aliases expand beyond the limit of ${MAX_ALIAS_NODES.toLocaleString('en')} nodes`, place)
    }
    if (isAlias(node)) return this.#follow(node, node.source, depth)
    if (!isMap(node) && !isSeq(node) && !isScalar(node)) return new TypedScalar(null, '')
    if (node.anchor && this.#aliasDepth === 0) this.#anchors.set(node.anchor, node)
    if (isSeq(node)) return node.items.map((item) => this.read(item, depth + 1))
    if (isMap(node)) return this.#mapping(node, depth + 1)
    const text = textOf(node)
    if (node.type === 'PLAIN' && !isProse && /^[“‘„”]([^“”‘’]*|.*[“”‘’])$/s.test(text)) {
      throw new Problem(TYPOGRAPHIC_QUOTES, place)
    }
    return typeof node.value === 'string' ? text : new TypedScalar(node.value, text)
  }

  #follow(alias: Node, name: string, depth: number): unknown {
    const target = this.targets.get(alias) ?? this.#anchors.get(name)
    if (!target) throw new Problem(`no anchor is named ${quoted(name)}: ${UNQUOTED_STAR}`, { offset: startOf(alias) })
    this.targets.set(alias, target)
    this.#aliasDepth++
    const value = this.read(target, depth + 1)
    this.#aliasDepth--
    return value
  }

  #mapping(node: YAMLMap, depth: number): Record<string, unknown> {
    const own = new Map<string, unknown>()
    const merged: [string, unknown][] = []
    for (const { key, value } of node.items) {
      const place = { offset: startOf(key) }
      const read = this.read(key, depth)
      const name = read instanceof TypedScalar ? read.source : read
      if (typeof name !== 'string') throw new Problem('a key must be text; put quotes around it', place)
      if (name === '<<' && isScalar(key) && key.type === 'PLAIN') {
        const sources = [this.read(value, depth)].flat()
        if (!sources.every(isMapping)) throw new Problem('<< takes an alias of a mapping, or a list of them', place)
        merged.unshift(...sources.reverse().flatMap((source) => Object.entries(source)))
      } else if (own.has(name)) {
        const advice = depth === 1 ? '; to start another scenario, put a line of --- before it' : ''
        throw new Problem(`duplicate key ${quoted(name)}${advice}`, place)
      } else {
        own.set(name, this.read(value, depth, ['name', 'description'].includes(normalizeWord(name))))
      }
    }
    return Object.fromEntries([...merged, ...own])
  }
}

function offsetIn(
  root: unknown,
  path: KeyPath,
  { onKey, targets }: { onKey: boolean; targets: Map<unknown, Node> },
): number {
  let node = root
  let offset = startOf(root)
  for (const [index, step] of path.entries()) {
    node = targets.get(node) ?? node
    if (typeof step === 'number') {
      // A single item may be written instead of a list, and then has no index to follow.
      if (isSeq(node)) node = node.items[step]
    } else {
      const pairs = isMap(node) ? node.items.filter(({ key }) => isScalar(key)) : []
      const spelled = (pair: { key: unknown }): string => textOf(pair.key as Scalar)
      const pair =
        pairs.find((p) => spelled(p) === step) ?? pairs.find((p) => normalizeWord(spelled(p)) === normalizeWord(step))
      if (!pair) break
      node = (onKey && index === path.length - 1) || !pair.value ? pair.key : pair.value
    }
    offset = startOf(node) || offset
  }
  return offset
}

function itemsOf({ contents, errors, warnings }: Document.Parsed, text: string): YamlItem[] {
  const reader = new DocumentReader()
  const itemAt = (node: unknown, content: Partial<YamlItem>): YamlItem => ({
    ...content,
    offsetOf: (key, onKey = false) => offsetIn(node, key, { onKey, targets: reader.targets }),
  })
  try {
    const error = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED')
    if (error) throw syntaxProblem(error, text)
    const value = reader.read(contents)
    if (isSeq(contents)) return (value as unknown[]).map((item, at) => itemAt(contents.items[at], { value: item }))
    return isBlank(value) ? [] : [itemAt(contents, { value })]
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem
    return [itemAt(contents, { problem })]
  }
}

/**
 * Returns each scenario in a text. A document holds one scenario, or a list of them. A syntax error affects only its
 * own document. If the text exceeds a limit, only that problem is returned.
 */
export function readYaml(text: string): YamlItem[] {
  const items: YamlItem[] = []
  try {
    for (const document of parseDocuments(text)) {
      for (const item of itemsOf(document, text)) {
        if (items.push(item) <= MAX_ITEMS) continue
        const limit = `the file exceeds the limit of ${MAX_ITEMS.toLocaleString('en')} scenarios`
        throw new Problem(limit, { offset: item.offsetOf([]) })
      }
    }
    return items
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem
    return [{ problem, offsetOf: () => 0 }]
  }
}
