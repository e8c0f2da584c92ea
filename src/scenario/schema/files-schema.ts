import { Problem, quoted } from '../problem.ts'
import { argument, field, mapping, mappingOr, table, text, textOf } from './fields.ts'
import { size } from './quantities.ts'

const mode = field<string, string | number>({ type: ['integer', 'string'] }, (input) => {
  const typed = textOf(input, 'an octal mode').trim()
  const digits = /^(?:0o|0)?([0-7]{1,4})$/i.exec(typed)?.[1]
  if (digits === undefined) throw new Problem(`must be octal digits, as in "644", not ${quoted(typed)}`)
  return digits.padStart(3, '0')
})

const base64 = field<string>({ type: 'string' }, (input) => {
  const compact = textOf(input).replace(/\s/g, '')
  if (!/^[\w+/-]*={0,2}$/.test(compact) || compact.replace(/=+$/, '').length % 4 === 1) {
    throw new Problem('is not valid Base64')
  }
  return compact
})

/** Accepts a file's text. A key with no value means an empty file. */
export const content = field<string, string | null>({ type: ['string', 'number', 'boolean', 'null'] }, (input) =>
  input === null ? '' : textOf(input, 'text or a mapping'),
)

const longForm = mapping({
  text: text.optional().describe("The file's content."),
  size: size.optional().describe('This many seeded bytes, different for each path.'),
  base64: base64.optional().describe("The file's bytes."),
  symlink: argument.optional().describe('A symbolic link to this target.'),
  mode: mode.optional().describe('Permission bits, always octal.'),
}).superRefine((file, context) => {
  const refuse = (message: string): void => context.addIssue({ code: 'custom', message })
  const given = Object.keys(file).filter((key) => key !== 'mode')
  if (given.length > 1) refuse(`takes one of text, size, base64 and symlink, not ${given.join(' and ')}`)
  if (file.symlink === '') refuse('needs a target for its symlink')
  if (file.symlink !== undefined && file.mode !== undefined) refuse('is a symlink, which has no mode')
})

export const filesSchema = table(mappingOr(longForm, content), 'paths')
