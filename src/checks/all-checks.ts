import { corrupt } from './answers.ts'
import { brokenHandler } from './broken-handler.ts'
import { permitLeak, wrongProgress } from './copy-stack.ts'
import { dataLoss } from './data-loss.ts'
import { doubleClose, fdLeak, useAfterClose } from './descriptors.ts'
import type { Check } from './evidence.ts'
import type { FindingKind } from './finding.ts'
import { leftoverFile } from './leftover-file.ts'
import { notAtomic } from './not-atomic.ts'
import { outsideWrite } from './outside-write.ts'
import { crash, endedBy, unfiredFault, verifyFailed } from './plain-checks.ts'
import { wrongMode } from './wrong-mode.ts'
import { wrongResult } from './wrong-result.ts'

interface CheckInfo {
  check: Check
  /** False where a run that crashed or hung, and so had no chance to clean up or to report, is not to blame. */
  afterCrashOrHang: boolean
  /** It finds a difference from the fault-free run, which may be something that varies by itself. */
  compares: boolean
}

export const CHECKS: Readonly<Record<FindingKind, CheckInfo>> = {
  'data-loss': { check: dataLoss, afterCrashOrHang: true, compares: true },
  corrupt: { check: corrupt, afterCrashOrHang: true, compares: true },
  'wrong-result': { check: wrongResult, afterCrashOrHang: false, compares: true },
  'not-atomic': { check: notAtomic, afterCrashOrHang: true, compares: true },
  // Only a halt can show it.
  'not-durable': { check: () => [], afterCrashOrHang: false, compares: false },
  'wrong-mode': { check: wrongMode, afterCrashOrHang: false, compares: true },
  'verify-failed': { check: verifyFailed, afterCrashOrHang: false, compares: false },
  'wrong-progress': { check: wrongProgress, afterCrashOrHang: false, compares: false },
  crash: { check: crash, afterCrashOrHang: true, compares: false },
  hang: { check: endedBy('hang'), afterCrashOrHang: true, compares: false },
  'broken-handler': { check: brokenHandler, afterCrashOrHang: true, compares: false },
  'double-close': { check: doubleClose, afterCrashOrHang: false, compares: false },
  'use-after-close': { check: useAfterClose, afterCrashOrHang: false, compares: false },
  'fd-leak': { check: fdLeak, afterCrashOrHang: false, compares: true },
  'permit-leak': { check: permitLeak, afterCrashOrHang: false, compares: false },
  'leftover-file': { check: leftoverFile, afterCrashOrHang: false, compares: true },
  'outside-write': { check: outsideWrite, afterCrashOrHang: true, compares: false },
  'unfired-fault': { check: unfiredFault, afterCrashOrHang: true, compares: false },
}
