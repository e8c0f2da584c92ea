import { STDOUT } from '../../faults/glob.ts'
import type { Agreement } from '../../noise/agreement.ts'
import { resultText, stdoutText } from '../../noise/comparable.ts'
import { sampleOfStdout } from '../../noise/content.ts'
import { byCriteria, trueFirst } from '../criteria.ts'
import { bothSucceeded, type Check, type Evidence, type FindingDraft } from '../evidence.ts'
import { showDifference } from '../show-difference.ts'
import { damageTo } from './varying-content.ts'
import { damageToResult } from './varying-result.ts'

function wrongValue({ run, faultFree = run }: Evidence): FindingDraft | undefined {
  const [result, wanted] = [resultText(run), resultText(faultFree)]
  if (result === wanted) return undefined
  return { message: `reported success, but returned ${showDifference(result, wanted, String)}` }
}

function wrongOutput({ run, faultFree = run }: Evidence): FindingDraft | undefined {
  const [stdout, wanted] = [stdoutText(run), stdoutText(faultFree)]
  if (stdout === wanted) return undefined
  const isText = !run.stdoutDigest && !faultFree.stdoutDigest
  const printed = isText ? showDifference(stdout, wanted, JSON.stringify) : 'other bytes than the fault-free run'
  return { message: `reported success, but printed ${printed}` }
}

function damagedValue(evidence: Evidence): FindingDraft | undefined {
  const damage = damageToResult(evidence)
  return damage && { message: `reported success, but ${damage.description}`, doubt: damage.doubt, optIn: true }
}

function damagedOutput({ run, noise }: Evidence): FindingDraft | undefined {
  const damage = damageTo(sampleOfStdout(run), noise.stdoutAgreement as Agreement, run, [STDOUT])
  return (
    damage && { message: `reported success, but its output ${damage.description}`, doubt: damage.doubt, optIn: true }
  )
}

export const wrongResult: Check = (evidence) => {
  if (!bothSucceeded(evidence)) return []
  const { result, stdout } = evidence.noise
  const checks = [result ? damagedValue : wrongValue, stdout ? damagedOutput : wrongOutput]
  const found = checks.flatMap((check) => check(evidence) ?? [])
  return found
    .toSorted(
      byCriteria(
        trueFirst(({ optIn }) => !optIn),
        trueFirst(({ doubt }) => !doubt),
      ),
    )
    .slice(0, 1)
}
