import type { constants } from 'node:os'
import type { ScenarioDocument, ScenarioInput } from '../scenario/schema/scenario-schema.ts'
import type { WithFaultsOptions } from './with-faults.ts'

type UnknownToNode = 'EBADFD' | 'EUCLEAN' | 'EREMOTEIO' | 'ENOMEDIUM' | 'ENOKEY' | 'EKEYEXPIRED'
type Errno = Extract<keyof typeof constants.errno, `E${string}`> | UnknownToNode

/** Words that the schema has only as `string`, because their list comes from the running Node. */
interface WordsAt {
  '.faults.error': Errno
  '.sweep.errors': Errno
  // A workload may have codes of its own.
  '.expect.error': Errno | (string & {})
}

type ItemOf<Parsed> = Parsed extends readonly (infer Item)[] ? Item : Parsed
type ValueAt<Parsed, Key> = Parsed extends object ? (Key extends keyof Parsed ? Parsed[Key] : never) : never

/** The words that parsing can give. Text that is parsed into something else, as `4KiB` is, stays any text. */
type WordsOf<Parsed> = [Extract<Parsed, string>] extends [never] ? string : Extract<Parsed, string>

/** `Written`, with each text that the schema parses into one of a list of words narrowed to that list. */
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

/** A `ScenarioInput` in which ops, errnos, kinds of finding, backends and outcomes are spelt as in the manual. */
export interface StrictScenario extends Strict<ScenarioInput, ScenarioDocument> {}

/** The same for the options of `withFaults` and `createFaultFs`. */
export interface StrictFaultOptions
  extends Strict<Omit<WithFaultsOptions, 'backend'>, ScenarioDocument>,
    Pick<WithFaultsOptions, 'backend'> {}

/** Returns its argument. The compiler refuses a misspelt word in it, and editors complete the right ones. */
export function defineScenario(scenario: StrictScenario): StrictScenario
/** Without `run`, it defines the options of `withFaults` or `createFaultFs`. */
export function defineScenario(options: StrictFaultOptions): StrictFaultOptions
export function defineScenario(given: object): object {
  return given
}
