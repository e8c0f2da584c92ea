import { corruptByInspection } from './checks/answers.ts'
import { brokenHandler } from './checks/broken-handler.ts'
import { permitLeak, wrongProgress } from './checks/copy-stack.ts'
import { dataLoss } from './checks/data-loss.ts'
import { doubleClose, fdLeak, useAfterClose } from './checks/descriptors.ts'
import { lostInTest, unlessDoubted, wrongInTest } from './checks/failed-test.ts'
import { leftoverFile } from './checks/leftover-file.ts'
import { notAtomic } from './checks/not-atomic.ts'
import { outsideWrite } from './checks/outside-write.ts'
import { crash, endedBy, unfiredFault, verifyFailed } from './checks/plain-checks.ts'
import { readByNextRun } from './checks/read-by-next-run.ts'
import { leakInTest, leftoverInTest, staleInTest } from './checks/test-clean-up.ts'
import { wrongMode } from './checks/wrong-mode.ts'
import { wrongResult } from './checks/wrong-result.ts'
import type { Check } from './evidence.ts'
import type { FindingKind } from './finding.ts'

interface CheckInfo {
  check: Check
  /** If false, the check skips a run that crashed or hung, because that run had no chance to clean up or to report. */
  afterCrashOrHang: boolean
  /** The check finds differences from the fault-free run, so its findings may turn out to be noise. */
  compares: boolean
}

const corrupt: Check = (evidence) => (evidence.answers ? corruptByInspection : readByNextRun)(evidence)

export const CHECKS: Readonly<Record<FindingKind, CheckInfo>> = {
  'data-loss': { check: dataLoss, afterCrashOrHang: true, compares: true },
  corrupt: { check: corrupt, afterCrashOrHang: true, compares: true },
  'wrong-result': { check: wrongResult, afterCrashOrHang: false, compares: true },
  'not-atomic': { check: notAtomic, afterCrashOrHang: true, compares: true },
  // Only a halt can show this kind.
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

/** Only these checks apply to a test, which has its own clean-up, and assertions instead of a comparison of trees. */
export const CHECKS_OF_A_TEST: Readonly<Partial<Record<FindingKind, Check>>> = {
  'data-loss': lostInTest,
  'wrong-result': wrongInTest,
  crash: unlessDoubted(crash),
  hang: unlessDoubted(endedBy('hang')),
  'broken-handler': unlessDoubted(brokenHandler),
  'double-close': staleInTest(doubleClose),
  'use-after-close': staleInTest(useAfterClose),
  'fd-leak': leakInTest,
  'leftover-file': leftoverInTest,
}
