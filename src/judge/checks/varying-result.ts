import { Agreement, type Sample } from '../../noise/agreement.ts'
import { resultText } from '../../noise/comparable.ts'
import type { Run } from '../../run/run.ts'
import type { Evidence } from '../evidence.ts'
import { type Damage, damageTo } from './varying-content.ts'

const SHOWN = 60

/** Each value that holds no others, by its place, such as `result.files[2].size`. */
function partsOf(value: unknown, place = 'result'): [place: string, value: unknown][] {
  if (typeof value !== 'object' || value === null) return [[place, value]]
  return Object.entries(value).flatMap(([key, inner]) =>
    partsOf(inner, Array.isArray(value) ? `${place}[${key}]` : `${place}.${key}`),
  )
}

function show(value: unknown): string {
  const text = JSON.stringify(value) ?? 'missing'
  return text.length > SHOWN ? `${text.slice(0, SHOWN)}…` : text
}

const asContent = (text: string): Sample => ({ size: Buffer.byteLength(text), text })
const isText = (value: unknown): value is string => typeof value === 'string'

function damageToPart(value: unknown, usual: readonly unknown[], run: Run): Damage | undefined {
  const [wanted] = usual
  if (usual.includes(value) || usual.includes(undefined)) return undefined
  if (value === undefined) return { description: 'is missing' }
  if (usual.some((other) => other !== wanted)) {
    const areTexts = isText(value) && usual.every(isText)
    return areTexts ? damageTo(asContent(value), new Agreement(usual.map(asContent)), run, []) : undefined
  }
  const hasGrown = typeof value === 'number' && typeof wanted === 'number' && value > wanted
  const doubt = hasGrown ? 'that is right if it counts time or attempts' : undefined
  return { description: `is ${show(value)}, not ${show(wanted)}`, doubt }
}

/** Holds a result that varies to the parts on which the fault-free runs agree. */
export function damageToResult({ run, noise }: Evidence): Damage | undefined {
  const read = (each: Run): Map<string, unknown> =>
    new Map(each.result === undefined ? [] : partsOf(JSON.parse(resultText(each))))
  const [parts, samples] = [read(run), noise.runs.map(read)]
  const found = [...(samples[0]?.keys() ?? [])].flatMap((place) => {
    const usual = samples.map((sample) => sample.get(place))
    const damage = damageToPart(parts.get(place), usual, run)
    return damage ? { ...damage, description: `${place} ${damage.description}` } : []
  })
  return found.find(({ doubt }) => !doubt) ?? found[0]
}
