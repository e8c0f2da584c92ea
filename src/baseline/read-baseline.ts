import { Problem, quoted } from '../scenario/problem.ts'
import { field, mapping, oneOrMore, problemsOf, text, textOf, word } from '../scenario/schema/fields.ts'
import { version } from '../scenario/schema/quantities.ts'
import { fileSource } from '../scenario/source.ts'
import { readText } from '../scenario/yaml/read-text.ts'
import { readYaml, type YamlItem } from '../scenario/yaml/read-yaml.ts'
import { isMapping } from '../scenario/yaml/typed-scalar.ts'
import type { BaselineEntry } from './entry.ts'

export const BASELINE_VERSION = 1

const id = field<string>({}, (input) => {
  const typed = textOf(input).normalize('NFKC').trim().toLowerCase()
  if (/^[0-9a-f]{12}$/.test(typed)) return typed
  throw new Problem(`must be a finding's id, which is 12 hexadecimal digits, not ${quoted(typed)}`)
})

const trimmed = text.transform((typed) => typed.trim())

const entry = mapping({
  scenario: trimmed,
  file: trimmed.transform((typed) => typed.replaceAll('\\', '/').replace(/^\.\//, '')).optional(),
  kind: trimmed.optional(),
  id,
  severity: word('severity', ['error', 'warning']).optional(),
  in: text.optional(),
  code: text.optional(),
  message: text.optional(),
  foundBy: trimmed.optional(),
  note: text.optional(),
})

const schema = mapping({ version: version(BASELINE_VERSION).optional(), accepted: oneOrMore(entry, 0).optional() })

function contentOf({ value, problem }: YamlItem): { entries?: BaselineEntry[]; problems?: Problem[] } {
  if (problem) return { problems: [problem] }
  if (!isMapping(value) || 'run' in value)
    return { problems: [new Problem('this is not a baseline, which has its entries under "accepted:"')] }
  const { data, error } = schema.safeParse(value, { reportInput: true, jitless: true })
  return { entries: data?.accepted, problems: error && problemsOf(error.issues) }
}

/** Throws a `Problem` that gives the position of each mistake. */
export function readBaseline(file: string): BaselineEntry[] {
  const { text: written, encodingNote } = readText(file)
  // An update would write the misread text back.
  if (encodingNote) throw new Problem('its text encoding cannot be detected; save it as UTF-8')
  return readYaml(written).flatMap((item) => {
    const { entries = [], problems } = contentOf(item)
    if (problems) throw new Problem(fileSource(file, written, item.offsetOf).describeProblems(problems).reason)
    return entries
  })
}
