import { basename } from 'node:path'
import { withoutNumbers } from '../../noise/name-patterns.ts'
import type { Check } from '../evidence.ts'

/** The rest of an outside path differs from one machine to the next. */
const shapeOf = (path: string): string => withoutNumbers(basename(path))

export const outsideWrite: Check = ({ run: { outsideWrites = [] } }) =>
  outsideWrites.map(({ op, path, refused, context }) => ({
    path,
    stack: context?.stack,
    process: context?.process,
    message: refused
      ? `it was kept from changing ${path} in the real home, by ${op}`
      : `it changed ${path}, outside the sandbox, by ${op}`,
    optIn: true,
    glob: shapeOf(path),
    unproven: 'nothing there is compared',
  }))
