import fs from 'node:fs'
import path from 'node:path'
import { API, ModifierFlags, SymbolFlags, TypeFlags } from 'typescript/sync'

const indented = (text) => text.replace(/^/gm, '  ')
const typeList = (texts) => (texts.length > 0 ? `<${texts.join(', ')}>` : '')

/**
 * Prints types by their structure. Exported types and those of other packages are printed by name, and all others are
 * expanded. The text therefore changes only when something changes that a user's code can depend on.
 */
class TypeWriter {
  #open = []

  constructor(checker, dist, exported) {
    this.checker = checker
    this.dist = dist
    this.exported = exported
  }

  isOurs(symbol) {
    return symbol.declarations.some((declaration) => declaration.path.startsWith(this.dist))
  }

  reference(type) {
    const [alias, symbol] = [type.getAliasSymbol(), type.getSymbol()]
    const written = (types) => typeList(types.map((each) => this.reference(each)))
    const typeArguments = () => (type.isTypeReference() ? this.checker.getTypeArguments(type) : [])
    if (alias && this.exported.has(alias)) return alias.name + written(type.getAliasTypeArguments())
    if (type.isTupleType()) return `[${typeArguments().map((each) => this.reference(each))}]`
    const isNamed = type.isObjectType() && symbol?.flags & (SymbolFlags.Class | SymbolFlags.Interface)
    if (isNamed && (this.exported.has(symbol) || !this.isOurs(symbol))) return symbol.name + written(typeArguments())
    return this.#open.includes(type) ? 'itself' : this.structure(type)
  }

  structure(type) {
    this.#open.push(type)
    const text = type.isObjectType() ? this.members(type) : this.#combination(type)
    this.#open.pop()
    return text
  }

  members(type, isShown = () => true) {
    const properties = type.getProperties().filter((symbol) => !symbol.name.includes('#') && isShown(symbol))
    const isPublic = ({ declaration }) => !(declaration?.resolve().modifierFlags & ModifierFlags.Private)
    const lines = [
      ...type
        .getConstructSignatures()
        .flatMap((signature) => (isPublic(signature) ? `new ${this.#signature(signature)}` : [])),
      ...new Set(type.getCallSignatures().map((signature) => this.#signature(signature))),
      ...type.getIndexInfos().map((index) => `[${this.reference(index.keyType)}]: ${this.reference(index.valueType)}`),
      ...properties.map((symbol) => this.#property(symbol)).sort(),
    ]
    if (properties.length === 0 && lines.length === 1 && !lines[0].startsWith('[')) return lines[0]
    return lines.length === 0 ? '{}' : `{\n${indented(lines.join('\n'))}\n}`
  }

  typeParameters(parameters) {
    return typeList(
      parameters.map((parameter) => {
        const constraint = this.checker.getConstraintOfTypeParameter(parameter)
        const fallback = this.checker.getDefaultFromTypeParameter(parameter)
        const bounds = `${constraint ? ` extends ${this.reference(constraint)}` : ''}${fallback ? ` = ${this.reference(fallback)}` : ''}`
        return parameter.getSymbol().name + bounds
      }),
    )
  }

  #combination(type) {
    if (type.isErrorType()) throw new Error('a declaration names a type that cannot be found')
    if (type.flags & TypeFlags.Boolean || !(type.isUnionType() || type.isIntersectionType()))
      return this.checker.typeToString(type)
    const parts = type.getTypes().map((part) => this.reference(part).replace(/^\(.*=>.*/s, '($&)'))
    return parts
      .sort()
      .join(type.isUnionType() ? ' | ' : ' & ')
      .replace('false | true', 'boolean')
  }

  #property(symbol) {
    const name = symbol.name.replace(/^__@(\w+).*/, '[Symbol.$1]') + (symbol.flags & SymbolFlags.Optional ? '?' : '')
    const modifier = this.checker.isReadonlySymbol(symbol) ? ' (readonly)' : ''
    return `${name}${modifier}: ${this.reference(this.checker.getTypeOfSymbol(symbol))}`
  }

  #signature(signature) {
    const parameters = signature.getParameters().map((symbol) => {
      const { questionToken, dotDotDotToken } = symbol.valueDeclaration?.resolve() ?? {}
      return `${dotDotDotToken ? '...' : ''}${this.reference(this.checker.getTypeOfSymbol(symbol))}${questionToken ? '?' : ''}`
    })
    const result = this.reference(signature.getReturnType())
    return `${this.typeParameters(signature.getTypeParameters())}(${parameters.join(', ')}) => ${result}`
  }
}

/** A class that is exported only as a type has no value among the module's `values`. */
function declare(writer, [name, symbol], values) {
  const { checker } = writer
  const lines = []
  if (symbol.flags & SymbolFlags.Type) {
    const type = checker.getDeclaredTypeOfSymbol(symbol)
    const parameters = type.isClassOrInterface() ? type.getTypeParameters() : type.getAliasTypeArguments()
    lines.push(`type ${name}${writer.typeParameters(parameters)} = ${writer.structure(type)}`)
  }
  if (values ? name in values : symbol.flags & SymbolFlags.Function) {
    lines.push(`value ${name}: ${writer.members(checker.getTypeOfSymbol(symbol), (each) => each.name !== 'prototype')}`)
  }
  return lines
}

/** Prints the declarations of each entry point of the built package in `root`, and the matchers it adds to Vitest. */
export async function declarationsOf(root) {
  const { exports } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'))
  const entries = []
  for (const [name, { types, default: code }] of Object.entries(exports)) {
    if (!types) continue
    // Only Jest can load the `./jest` entry point.
    const values = name === './jest' ? undefined : await import(path.join(root, code))
    entries.push([path.posix.join('iofault', name), path.join(root, types), values])
  }
  const api = new API({ cwd: root })
  try {
    const typeRoots = [path.join(root, 'node_modules/@types')]
    const compilerOptions = { strict: true, module: 'nodenext', target: 'esnext', types: ['node'], typeRoots }
    const files = entries.map(([, file]) => file)
    const config = api.parseJsonConfigFileContent({ compilerOptions, files }, { configDirectory: root })
    const vitest = path.join(root, 'node_modules/vitest/dist/index.d.ts')
    const { checker } = api.createProgram([...files, vitest], config.options).getProject()
    const exportsOf = (file) =>
      checker
        .getExportsOfModule(checker.getSymbolOfSourceFile(file))
        .map((symbol) => [symbol.name, symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol])
        .sort(([a], [b]) => (a < b ? -1 : 1))
    const exported = new Set(files.flatMap(exportsOf).map(([, symbol]) => symbol))
    const writer = new TypeWriter(checker, path.join(root, 'dist'), exported)
    const [, matchers] = exportsOf(vitest).find(([name]) => name === 'Matchers')
    const sections = [
      ['package.json', [Object.keys(exports).join('\n')]],
      ...entries.map(([entry, file, values]) => [
        entry,
        exportsOf(file).flatMap((each) => declare(writer, each, values)),
      ]),
      [
        'vitest',
        [`matchers ${writer.members(checker.getDeclaredTypeOfSymbol(matchers), (each) => writer.isOurs(each))}`],
      ],
    ]
    return sections.map(([title, lines]) => `# ${title}\n\n${lines.join('\n\n')}\n`).join('\n')
  } finally {
    api.close()
  }
}
