import { defineConfig } from 'vitest/config'

// They install from the registry and rebuild dist/, so they run apart from the rest and from each other.
const INSTALL_TESTS = ['test/project/{bugs,install,package-managers,runners,suites,vitest-versions}.test.ts']

// With these, `npm test` would have no room under its three minutes on a busy machine.
const SLOW_TESTS = [
  'test/judge/{reasons,severity,not-atomic}.test.ts',
  'test/judge/twins.test.ts',
  'test/cli/{baseline,recipes,sweep}.test.ts',
  'test/cli/report.test.ts',
  'test/cli/terminal.test.ts',
  'test/cli/test.test.ts',
  'test/backends/node/fresh-state.test.ts',
  'test/backends/node/{modules,scripts}.test.ts',
  'test/library/vitest.test.ts',
  'test/backends/node/wind-down.test.ts',
  'test/faults/backends-agree.test.ts',
  'test/suite/{safety,verdicts}.test.ts',
  'test/sweep/{halts,servers}/*.test.ts',
  'test/sweep/setup-identity.test.ts',
  'test/backends/node/server-control.test.ts',
  'test/sweep/inspect.test.ts',
  'test/sweep/large-files.test.ts',
  'test/sweep/next-run.test.ts',
  'test/locate/locations.test.ts',
  'test/sweep/{causes,disks}.test.ts',
  'test/sweep/stdout.test.ts',
  'test/sweep/sweep.test.ts',
  'test/sweep/unseen-io.test.ts',
  'test/backends/node/interposer/{conformance,node-details,plain-node}.test.ts',
  'test/project/docs.test.ts',
  'test/released/*.test.ts',
  'test/backends/strace/strace.test.ts',
  'test/report/{html,text-reporters}.test.ts',
  'test/sandbox/{disk-sandboxes,folders}.test.ts',
  'test/sandbox/full-disk.test.ts',
  'test/sandbox/outside-{copy,guard,unprivileged,unseen,watch}.test.ts',
  'test/backends/linux/{both-tracers,calls}.test.ts',
  'test/backends/ptrace/{fewer-stops,matches-real}.test.ts',
  'test/backends/ptrace/script-lines.test.ts',
]

export default defineConfig({
  // Node 20 has no `using`, so tests are lowered to what it can parse.
  oxc: { target: 'es2022' },
  test: {
    maxWorkers: '100%',
    projects: [
      {
        extends: true,
        test: {
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: [...INSTALL_TESTS, ...SLOW_TESTS],
          testTimeout: 60_000,
        },
      },
      { extends: true, test: { name: 'slow', include: SLOW_TESTS, testTimeout: 60_000 } },
      {
        extends: true,
        test: {
          name: 'package',
          include: INSTALL_TESTS,
          fileParallelism: false,
          testTimeout: 600_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
})
