import type { LostRange } from '../../faults/file-state.ts'
import type { IoEvidence } from '../../faults/ledger.ts'
import type { ProcessExit } from '../../os/launch.ts'
import type { Run } from '../../run/run.ts'
import type { TreeChanges } from '../../sandbox/tree-changes.ts'
import type { UsedPaths } from '../../sandbox/used-paths.ts'

/** What a tracer learned of one run. */
export interface TracerResult
  extends ProcessExit,
    IoEvidence,
    Pick<
      Run,
      | 'stdout'
      | 'stderr'
      | 'stdoutDigest'
      | 'stdoutSize'
      | 'childCrashes'
      | 'crashStack'
      | 'outsideWrites'
      | 'checkpoints'
      | 'changeLog'
      | 'checkpointTrees'
      | 'notes'
      | 'commandLine'
    > {
  lost: Map<string, LostRange[]>
  /** Given only if no process of the run is left. */
  used?: UsedPaths
  /** Lets the tracer take back what the final tree shows that it did not see. */
  dropUnseenEvidence?(run: Run, changes: TreeChanges): void
}
