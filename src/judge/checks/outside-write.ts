import type { Check } from '../evidence.ts'

const DOUBT =
  'calls there meet no faults and are not checked; sandbox.home, sandbox.tmp or sandbox.mounts brings a path in'

export const outsideWrite: Check = ({ run: { outsideWrites = [] } }) =>
  outsideWrites.map(({ op, path, refused, context }) => ({
    path,
    stack: context?.stack,
    process: context?.process,
    message: refused
      ? `it was kept from changing ${path} in the real home, by ${op}`
      : `it changed ${path}, outside the sandbox, by ${op}`,
    optIn: true,
    doubt: DOUBT,
  }))
