import * as z from 'zod'
import { Problem, quoted } from '../problem.ts'
import { normalizeWord, suggest } from '../spelling.ts'
import { isBlank, isMapping, TypedScalar, withYamlTypes } from '../yaml/typed-scalar.ts'

// Every field accepts its own output as input, so a loaded scenario can be changed in code and run.

/** Defines a single value. `read` throws a `Problem` for bad input. `json` is the JSON Schema that editors get. */
export function field<Out, In = Out>(json: object, read: (input: unknown) => Out): z.ZodType<Out, In> {
  const schema = z.any().transform((input, context) => {
    try {
      if (input === undefined) throw new Problem('is missing')
      return read(input)
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem
      context.addIssue({ code: 'custom', message: problem.message, path: [...(problem.key ?? [])] })
      return z.NEVER
    }
  })
  return schema.meta({ ...json })
}

/** Returns a scalar's text as it was typed. */
export function textOf(input: unknown, wanted = 'text'): string {
  if (input instanceof TypedScalar) return input.source
  if (['string', 'number', 'boolean'].includes(typeof input)) return String(input)
  throw new Problem(
    `must be ${wanted}, not ${Array.isArray(input) ? 'a list' : isBlank(input) ? 'empty' : 'a mapping'}`,
  )
}

const SCALAR = { type: ['string', 'number', 'boolean'] }

export const text = field<string>(SCALAR, textOf)

/** Accepts text without NUL characters, because the system takes it as a C string. */
export const argument = field<string>(SCALAR, (input) => {
  if (textOf(input).includes('\0')) throw new Problem('may not hold a NUL character')
  return textOf(input)
})

export const anyData = field<unknown>({}, withYamlTypes)

export const flag = field<boolean>({ enum: [true, false, 'yes', 'no'] }, (input) => {
  const word = normalizeWord(textOf(input, 'yes or no'))
  if (['true', 'yes', 'on', 'y'].includes(word)) return true
  if (['false', 'no', 'off', 'n'].includes(word)) return false
  throw new Problem(`must be yes or no, not ${quoted(word)}`)
})

/** Accepts one of `words`, in any letter case. `aliases` maps other spellings to the words that they stand for. */
export function word<Word extends string>(
  noun: string,
  words: readonly Word[],
  aliases: Readonly<Record<string, Word>> = {},
): z.ZodType<Word, string> {
  const spellings = [...words.map((known) => [known, known] as const), ...Object.entries(aliases)]
  const meanings = new Map(spellings.map(([spelling, meaning]) => [normalizeWord(spelling), meaning]))
  return field({ enum: [...new Set(spellings.map(([spelling]) => spelling))] }, (input) => {
    const typed = textOf(input, `one ${noun}`)
    const meaning = meanings.get(normalizeWord(typed))
    if (meaning) return meaning
    const near = [words, spellings.map(([spelling]) => spelling)].map((known) => suggest(typed, known))
    const list = /[,;]/.test(typed) ? 'write a list in brackets, as in [a, b]' : undefined
    throw new Problem(`unknown ${noun} ${quoted(typed)}; ${list ?? near.find((hint) => hint.endsWith('?')) ?? near[0]}`)
  })
}

/** Accepts a list, or a single item as a list of one. */
export function oneOrMore<Item extends z.ZodType>(
  item: Item,
  least = 1,
): z.ZodType<z.output<Item>[], z.input<Item> | readonly z.input<Item>[]> {
  const list = z.array(item).min(least, 'may not be an empty list')
  return z.preprocess((input) => (Array.isArray(input) ? input : [input]), list) as never
}

/** Under these keys, null is a value. Any other key with nothing after it counts as not given. */
const NULLABLE = new Set(['result'])

/** Accepts a mapping with the keys of `shape`, typed in any letter case, in snake_case or in kebab-case. */
export function mapping<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>>, z.input<z.ZodObject<Shape>>> {
  const names = Object.keys(shape)
  const byNormalized = new Map(names.map((name) => [normalizeWord(name), name]))
  const respell = (input: unknown, context: z.RefinementCtx): unknown => {
    if (!isMapping(input)) return input
    const respelled: Record<string, unknown> = {}
    for (const [typed, value] of Object.entries(input)) {
      const name = byNormalized.get(normalizeWord(typed))
      const refuse = (message: string): void =>
        context.addIssue({ code: 'custom', message, path: [typed], params: { onKey: true } })
      if (name === undefined) refuse(`unknown key ${quoted(typed)}; ${suggest(typed, names)}`)
      else if (name in respelled) refuse(`duplicate key: ${quoted(typed)} is another spelling of ${name}`)
      else if (isWritten(name, value)) respelled[name] = value
    }
    return respelled
  }
  const error = `must be a mapping of keys such as ${names.slice(0, 3).join(', ')}`
  return z.preprocess(respell, z.strictObject(shape, { error })) as never
}

function isWritten(name: string, value: unknown): boolean {
  if (value instanceof TypedScalar && value.source !== '' && TEXT_KEYS.has(name)) return true
  return !isBlank(value) || (value !== undefined && NULLABLE.has(name))
}

/** Under these keys, `null` and `~` are literal text. */
const TEXT_KEYS = new Set(['text', 'stdin', 'contains', 'path', 'from', 'to', 'symlink', 'sameAs', 'prefixOf'])

/** Accepts a mapping whose keys the user chooses. */
export function table<Value extends z.ZodType>(
  value: Value,
  keys: string,
): z.ZodType<Record<string, z.output<Value>>, Record<string, z.input<Value>>> {
  // zod drops the key `__proto__`, so it is renamed to `./__proto__`, which is the same path.
  const keep = (input: unknown): unknown =>
    isMapping(input) && Object.hasOwn(input, '__proto__')
      ? Object.fromEntries(Object.entries(input).map(([key, item]) => [key === '__proto__' ? `./${key}` : key, item]))
      : input
  return z.preprocess(keep, z.record(z.string(), value, { error: `must be a mapping whose keys are ${keys}` })) as never
}

/** Accepts a mapping or a shorter form. `problemsOf` reports only the problems of the form that the input has. */
export function mappingOr<Long extends z.ZodType, Short extends z.ZodType>(
  long: Long,
  short: Short,
): z.ZodUnion<[Long, Short]> {
  return z.union([long, short])
}

export function problemsOf(issues: readonly z.core.$ZodIssue[], base: readonly PropertyKey[] = []): Problem[] {
  return issues.flatMap((issue) => {
    const key = [...base, ...issue.path] as (string | number)[]
    if (issue.code === 'invalid_union') return problemsOf(issue.errors[isMapping(issue.input) ? 0 : 1] ?? [], key)
    const onKey = issue.code === 'custom' && issue.params?.onKey === true
    const isPredicate = /^(is|must|may|needs|takes) /.test(issue.message)
    const subject = key.findLast((step) => typeof step === 'string') ?? 'a scenario'
    return new Problem(isPredicate ? `${subject} ${issue.message}` : issue.message, { key, onKey })
  })
}
