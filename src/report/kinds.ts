import type { FindingKind } from '../judge/finding.ts'

const EXPECTED: Record<FindingKind, string> = {
  'data-loss': 'After success, the files hold all of the data.',
  corrupt: 'The data can still be read, and is as it was before or after an operation.',
  'not-durable': 'Data that was saved before a checkpoint survives a power loss.',
  'wrong-result': 'After success, the result is the same as in the fault-free run.',
  'not-atomic': 'The file has either its old content or its complete new content.',
  'wrong-mode': 'After success, permissions are the same as in the fault-free run.',
  'verify-failed': "The files pass the scenario's checks.verify.",
  'wrong-progress': 'The reported progress matches the work that was done.',
  crash: 'The workload reports the error, and does not crash.',
  hang: 'The workload ends.',
  'broken-handler': 'The code that handles the error does not itself throw.',
  'double-close': 'A descriptor is closed once, even if that fails.',
  'use-after-close': 'A descriptor is not used after it is closed.',
  'fd-leak': 'Every descriptor is closed.',
  'permit-leak': 'Every permit of the throttle is released.',
  'leftover-file': 'No temporary file is left behind.',
  'outside-write': 'Nothing outside the sandbox is changed.',
  'unfired-fault': 'Each rule of the scenario fires.',
}

/** Returns the expectation that a finding of this kind violates. A stored report may have kinds of a later release. */
export const expectedOf = (kind: FindingKind): string =>
  Object.hasOwn(EXPECTED, kind) ? EXPECTED[kind] : `There is no ${kind}.`
