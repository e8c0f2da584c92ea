import type { constants } from 'node:os'
import type { ScenarioDocument, ScenarioInput } from '../scenario/schema/scenario-schema.ts'
import type { WithFaultsOptions } from './with-faults.ts'

type UnknownToNode = 'EBADFD' | 'EUCLEAN' | 'EREMOTEIO' | 'ENOMEDIUM' | 'ENOKEY' | 'EKEYEXPIRED'
type Errno = Extract<keyof typeof constants.errno, `E${string}`> | UnknownToNode

/** The schema types these keys as `string`, because their allowed values come from the running Node. */
interface WordsAt {
  '.faults.error': Errno
  '.sweep.errors': Errno
  // A workload may have error codes of its own.
  '.expect.error': Errno | (string & {})
}

type ItemOf<Parsed> = Parsed extends readonly (infer Item)[] ? Item : Parsed
type ValueAt<Parsed, Key> = Parsed extends object ? (Key extends keyof Parsed ? Parsed[Key] : never) : never

/**
 * Extracts the strings that parsing can produce.
 * If text is parsed into another type, as `4KiB` is, any string is allowed.
 */
type WordsOf<Parsed> = [Extract<Parsed, string>] extends [never] ? string : Extract<Parsed, string>

/** Copies the type `Written`, and narrows each string to the values that the schema allows for it. */
type Strict<Written, Parsed, Path extends string = ''> = unknown extends Written
  ? Written
  : Written extends string
    ? Path extends keyof WordsAt
      ? WordsAt[Path]
      : WordsOf<ItemOf<Parsed>>
    : Written extends readonly (infer Item)[]
      ? readonly Strict<Item, Parsed, Path>[]
      : Written extends (...args: never[]) => unknown
        ? Written
        : { [Key in keyof Written]: Strict<Written[Key], ValueAt<ItemOf<Parsed>, Key>, `${Path}.${Key & string}`> }

/** This `ScenarioInput` accepts only the documented spellings of ops, errnos, finding kinds, backends and outcomes. */
export interface StrictScenario extends Strict<ScenarioInput, ScenarioDocument> {}

/** These options of `withFaults` and `createFaultFs` accept only the documented spellings, like `StrictScenario`. */
export interface StrictFaultOptions
  extends Strict<Omit<WithFaultsOptions, 'backend'>, ScenarioDocument>,
    Pick<WithFaultsOptions, 'backend'> {}

/** Returns its argument. The compiler rejects a misspelt value in it, and editors complete the valid values. */
export function defineScenario(scenario: StrictScenario): StrictScenario
/** An argument without `run` defines the options of `withFaults` or `createFaultFs`. */
export function defineScenario(options: StrictFaultOptions): StrictFaultOptions
export function defineScenario(given: object): object {
  return given
}
