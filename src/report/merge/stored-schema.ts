import * as z from 'zod'
import { SITE_STATUSES } from '../../judge/verdict.ts'

// This schema checks only what the reporters rely on. Keys and values from a later release pass through.
const count = z.int().min(0)
const texts = z.array(z.string())
const some = <Shape extends z.ZodRawShape>(shape: Shape) => z.looseObject(shape).partial()

const rule = z.looseObject({ path: z.union([z.string(), texts]).optional() })

const finding = some({
  severity: z.enum(['error', 'warning']),
  reason: z.string(),
  path: z.string(),
  location: z.string(),
  stack: texts,
  id: z.string(),
  formerId: z.string(),
  cause: z.string(),
  process: z.string(),
  stderr: z.string(),
  faults: z.array(rule),
  occurs: z.string(),
  halt: z.looseObject({
    kind: z.string(),
    at: z.string(),
    lost: texts,
    kept: texts,
    seenOn: texts,
    fix: z.string().optional(),
    earlier: z.looseObject({ kind: z.string(), at: z.string(), lost: texts }).optional(),
  }),
  count,
  saved: z.string(),
  otherPaths: texts,
  test: z.string(),
  replay: texts,
}).extend({ kind: z.string(), origin: z.string(), message: z.string() })

const call = some({
  dest: z.string(),
  location: z.string(),
  error: z.string(),
  bytes: count,
  moved: count,
  lost: count,
  delay: z.number(),
}).extend({
  seq: count,
  op: z.string(),
  path: z.string(),
})

const mismatch = z
  .looseObject({ key: z.string(), expected: z.json(), actual: z.json() })
  .refine(
    ({ key, expected, actual }) => key !== 'findings' || z.array(texts).safeParse([expected, actual]).success,
    'expected lists of kinds',
  )

const site = z.looseObject({ file: z.string(), line: count, status: z.enum(SITE_STATUSES), findings: texts })

const scenario = some({
  file: z.string(),
  backend: z.string(),
  reason: z.string(),
  error: z.looseObject({ message: z.string() }),
  mismatches: z.array(mismatch),
  unchecked: texts,
  findings: z.array(finding),
  sweep: z.looseObject({ calls: count, runs: count, sampledOut: count, unsupported: count, unfired: count }),
  coverage: z.looseObject({ sites: z.array(site) }),
  options: texts,
  notes: texts,
  baselineNotes: texts,
  trace: z.array(call),
  commandLine: z.string(),
}).extend({ name: z.string(), status: z.enum(['passed', 'failed', 'skipped', 'invalid']) })

const MOST_SHARDS = 100_000

export const storedReport = z.looseObject({
  shard: z
    .object({ index: z.int().min(1), count: z.int().min(1).max(MOST_SHARDS), divides: z.enum(['runs', 'scenarios']) })
    .optional(),
  scenarios: z.array(scenario),
})
