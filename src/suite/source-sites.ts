// This module finds call sites by reading the source, so that sites which no test reaches can be reported.
import fs from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import path from 'node:path'
import { orNothing } from '../fs/or-nothing.ts'
import { parseSource } from '../locate/parse-source.ts'
import { everyNode, isCall, type SyntaxNode } from '../locate/syntax.ts'
import { FILE_HANDLE, Imports, isFsModule, type Member } from './imports.ts'

/** Holds the lines that one call spans. A stack may name any of them, depending on the compiler. */
export interface SourceSite {
  line: number
  firstLine: number
  lastLine: number
}

/** These members of `node:fs` make no call that can be faulted. */
const WITHOUT_FAULTS = /^([A-Z_]|(un)?watch|statfs)/
const OF_A_HANDLE = /^(read|write|append|close|stat$|sync|datasync|truncate|chmod|chown|utimes|create\w+Stream)/
const FILE_VERB =
  /^(read|write|append|copy|cp|move|rename|remove|rm|rimraf|unlink|mkdir|make-?dir|ensure|output|empty|glob|extract|pathExists)/i
const SPECIFIER = /(?:from|require\(|import\(?)\s*['"]([^'"]+)['"]/g
const MOST_FILES_OF_A_PACKAGE = 40

const isFsFunction = (name: string): boolean => !WITHOUT_FAULTS.test(name) && name in fs && !(name in Object.prototype)

/**
 * Returns whether the module that `file` imports as `name` imports `node:fs`, directly or through its nearest imports.
 */
function importsFs(name: string, file: string): boolean {
  const resolve = (wanted: string, from: string): string[] =>
    orNothing(() => [createRequire(from).resolve(wanted)]) ?? []
  const files = new Set(resolve(name, file))
  for (const each of files) {
    const names = [...(orNothing(() => fs.readFileSync(each, 'latin1')) ?? '').matchAll(SPECIFIER)].map(
      ([, inner = '']) => inner,
    )
    if (names.some(isFsModule)) return true
    for (const inner of names.filter((other) => !isBuiltin(other)).flatMap((other) => resolve(other, each)))
      if (files.size < MOST_FILES_OF_A_PACKAGE) files.add(inner)
  }
  return false
}

export class SiteFinder {
  readonly #root: string
  readonly #packages = new Map<string, boolean>()

  constructor(root: string) {
    this.#root = root
  }

  /** `relative` names a file of the project. A file that cannot be parsed has no sites. */
  sitesIn(relative: string): SourceSite[] {
    const file = path.join(this.#root, relative)
    const program = orNothing(() => parseSource(file, fs.readFileSync(file, 'utf8')))
    if (!program) return []
    const imports = new Imports(program)
    const isSite = (node: SyntaxNode): boolean => {
      const member = isCall(node) && node.type !== 'NewExpression' ? imports.memberOf(node.callee) : undefined
      return member !== undefined && this.#reachesFs(member, node.callee.name, file)
    }
    return everyNode(program)
      .filter(isSite)
      .map(({ loc, callee }) => ({
        line: callee.loc.end.line,
        firstLine: loc.start.line,
        lastLine: callee.loc.end.line,
      }))
  }

  /** A package's function is judged by its name, since most functions of a package that imports `node:fs` do no I/O. */
  #reachesFs({ module, path: keys }: Member, localName: string | undefined, file: string): boolean {
    const name = keys.findLast((key) => !/^(default|native|sync|call|apply)$/.test(key)) ?? localName ?? module
    if (module === FILE_HANDLE) return keys.length === 1 && OF_A_HANDLE.test(keys[0] ?? '')
    if (isFsModule(module)) return isFsFunction(name)
    if (isBuiltin(module) || /^[./#]/.test(module) || !(isFsFunction(name) || FILE_VERB.test(name))) return false
    if (!this.#packages.has(module)) this.#packages.set(module, importsFs(module, file))
    return this.#packages.get(module) === true
  }
}
