import type { FindingKind } from '../judge/finding.ts'

const EXPECTED: Record<FindingKind, string> = {
  'data-loss': 'After success, the files hold all of the data.',
  corrupt: 'The data can still be read, and is in an allowed state.',
  'not-durable': 'What was saved before a checkpoint outlasts a power loss.',
  'wrong-result': 'After success, the result is that of the fault-free run.',
  'not-atomic': 'The file is wholly old or wholly new.',
  'wrong-mode': 'After success, permissions are those of the fault-free run.',
  'verify-failed': "The final tree passes the scenario's verify.",
  'wrong-progress': 'The progress that is reported is what was done.',
  crash: 'The workload reports the error, and does not crash.',
  hang: 'The workload ends.',
  'broken-handler': 'The code that handles the error does not itself throw.',
  'double-close': 'A descriptor is closed once, even if that fails.',
  'use-after-close': 'A descriptor is not used after it is closed.',
  'fd-leak': 'Every descriptor is closed.',
  'permit-leak': 'Every permit of the throttle is given back.',
  'leftover-file': 'No file is left that the fault-free run does not leave.',
  'outside-write': 'Nothing outside the sandbox is changed.',
  'unfired-fault': 'Each rule of the scenario fires.',
}

/** What a finding of this kind goes against. A stored report may have kinds of a later release. */
export const expectedOf = (kind: FindingKind): string =>
  Object.hasOwn(EXPECTED, kind) ? EXPECTED[kind] : `There is no ${kind}.`
