import { setMaxListeners } from 'node:events'
import type { Verdict } from '../judge/verdict.ts'
import { host } from '../os/bundles/host.ts'
import { ProgressBar } from '../report/progress-bar.ts'
import type { HarnessOptions } from '../sweep/options.ts'
import { prepareBaseline } from './baseline.ts'
import { type Flags, workOptions } from './flags.ts'
import { chooseOutputs, prepareFolder, writeReports } from './output.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
/** Both npx and the terminal send us Ctrl-C, so a signal this soon after the first is treated as a duplicate. */
const SAME_SIGNAL_MS = 1000

const kindOfWork = ({ backend, sweep, status }: Verdict): string => `${status} ${sweep ? 'sweep' : 'run'} on ${backend}`

/** Runs `work` with a progress bar and Ctrl-C handling, writes the reports, and returns the exit status. */
export async function runAndReport(
  inputs: readonly string[],
  flags: Flags,
  work: (options: HarnessOptions) => Promise<Verdict[]>,
  shardDivides: 'runs' | 'scenarios' = 'runs',
): Promise<number> {
  const { backend, trace, jobs, shard, save } = flags
  const outputs = chooseOutputs(inputs, flags.reporter)
  const applyBaseline = prepareBaseline(flags, outputs)
  if (save !== undefined) prepareFolder(save, `scenarios in ${save}`)
  const stopper = new AbortController()
  const { signal } = stopper
  setMaxListeners(0, signal)
  let firstSignalAt = Infinity
  function interrupt(): void {
    // Exiting runs the clean-up that ends our processes and removes our sandboxes.
    if (performance.now() - firstSignalAt > SAME_SIGNAL_MS) process.exit(130)
    firstSignalAt = Math.min(firstSignalAt, performance.now())
    stopper.abort()
  }
  for (const name of SIGNALS) process.on(name, interrupt)
  const bar = process.stderr.isTTY && process.env.TERM !== 'dumb' ? new ProgressBar(process.stderr) : undefined
  const detailedMap = outputs.some(({ name }) => name === 'html')
  const began = performance.now()
  const options: HarnessOptions = {
    backend,
    trace,
    jobs,
    shard,
    save,
    signal,
    detailedMap,
    onProgress: bar?.update.bind(bar),
    onWarning(warning) {
      bar?.clear()
      process.stderr.write(`warning: ${warning}.\n`)
    },
  }
  const verdicts = await work(options).finally(() => bar?.clear())
  const given = workOptions(flags)
  const report = await applyBaseline({
    verdicts: verdicts.map((verdict) => (verdict.sweep || given.length > 0 ? { ...verdict, options: given } : verdict)),
    durationMs: performance.now() - began,
    wasInterrupted: signal.aborted,
    shard: shard && { ...shard, divides: shardDivides },
  })
  const status = await writeReports(report, outputs)
  host().keepCompiledCode(verdicts.map(kindOfWork))
  return status
}
