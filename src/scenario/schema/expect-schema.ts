import type * as z from 'zod'
import { ERRNO_NAMES } from '../../fs/errno.ts'
import { FINDING_KINDS } from '../../judge/finding.ts'
import type { NumberExpectation } from '../../judge/settings.ts'
import { OUTCOMES } from '../../run/run.ts'
import { normalizeWord } from '../spelling.ts'
import { anyData, argument, field, flag, mapping, mappingOr, oneOrMore, table, text, textOf, word } from './fields.ts'
import { content } from './files-schema.ts'
import { path } from './paths.ts'
import { count, size, time } from './quantities.ts'

export const findingKinds = oneOrMore(word('finding', FINDING_KINDS), 0)

function within<In>(amount: z.ZodType<number, In>): z.ZodType<NumberExpectation, In | { min?: In; max?: In }> {
  const bounds = mapping({
    min: amount.optional().describe('At least this.'),
    max: amount.optional().describe('At most this.'),
  })
    .refine(({ min, max }) => (min ?? max) !== undefined, 'needs min, max or both')
    .refine(({ min = 0, max = Infinity }) => min <= max, 'may not have a min above its max')
  return mappingOr(bounds, amount)
}

const output = mappingOr(mapping({ contains: text.describe('Text that is somewhere in it.') }), text)

// Only the codes that we know are normalized. A workload's own error codes are compared exactly as typed.
const OUR_CODES = new Map(
  [...ERRNO_NAMES, 'ERR_WRITE_ZERO', 'ERR_UNEXPECTED_EOF'].map((code) => [normalizeWord(code), code]),
)
const errorCode = field<string>({ type: 'string' }, (input) => {
  const typed = textOf(input)
  return OUR_CODES.get(normalizeWord(typed)) ?? typed
})

const file = mapping({
  text: text.optional().describe('Its whole content.'),
  contains: text.optional().describe('Text that is somewhere in it.'),
  size: size.optional().describe('Its size.'),
  sameAs: path.optional().describe('It has the same content as this path.'),
  prefixOf: path.optional().describe("Its content is the start of this path's."),
  symlink: argument.optional().describe('It is a link to this target.'),
  exists: flag.optional().describe('Something is there: a file, a directory or a link.'),
  absent: flag.optional().describe('Nothing is there.'),
})
  .refine(
    (wanted) => Object.keys(wanted).length > 0,
    'needs one of text, contains, size, sameAs, prefixOf, symlink, exists, absent',
  )
  .refine(
    ({ exists, absent }) => exists === undefined || exists !== absent,
    'may not have exists and absent contradict each other',
  )

export const expectSchema = mapping({
  outcome: word('outcome', OUTCOMES).optional().describe('How the workload ends.'),
  error: errorCode.optional().describe("The error's code."),
  exitCode: within(count(0)).optional().describe('The exit status.'),
  progress: mapping({
    files: within(count(0)).optional().describe('Regular files copied without any error.'),
    bytes: within(size).optional().describe("Bytes that the destination's writes accepted."),
  })
    .optional()
    .describe("A copy's progress."),
  peakOpenFiles: within(count(0)).optional().describe('The most regular files open at once.'),
  elapsed: within(time).optional().describe('How long it took: virtual time for a copy on memfs.'),
  stdout: output.optional().describe('Standard output.'),
  stderr: output.optional().describe('Standard error.'),
  result: anyData.optional().describe('The value that the module returns.'),
  files: table(mappingOr(file, content), 'paths').optional().describe('What is in the sandbox afterwards.'),
  findings: findingKinds.optional().describe('Exactly these kinds are found. Default: none.'),
})
