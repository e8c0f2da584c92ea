import { defineConfig } from 'vitest/config'

// It installs from the registry and rebuilds dist/, so it runs apart from the rest.
const INSTALL_TEST = 'test/project/install.test.ts'

// With these, `npm test` would have no room under its three minutes on a busy machine.
const SLOW_TESTS = [
  'test/checks/twins.test.ts',
  'test/engines/node/fresh-state.test.ts',
  'test/faults/backends-agree.test.ts',
  'test/harness/sweep/stdout.test.ts',
  'test/harness/sweep/unseen-io.test.ts',
  'test/interposer/node-details.test.ts',
  'test/project/docs.test.ts',
  'test/tracers/linux/calls.test.ts',
  'test/tracers/ptrace/matches-real.test.ts',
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
          exclude: [INSTALL_TEST, ...SLOW_TESTS],
          testTimeout: 60_000,
        },
      },
      { extends: true, test: { name: 'slow', include: SLOW_TESTS, testTimeout: 60_000 } },
      { extends: true, test: { name: 'package', include: [INSTALL_TEST], testTimeout: 600_000 } },
    ],
  },
})
