// Jest runs in the agent's process. It gives each test file new modules and globals, so it can be run repeatedly.
import fs from 'node:fs'
import { createRequire } from 'node:module'
import os from 'node:os'
import path from 'node:path'
import { types } from 'node:util'
import { openHandles } from '../../../backends/node/fresh-state/wind-down.ts'
import { compareNames } from '../../../fs/byte-path.ts'
import type { Untyped } from '../../../os/read-closures.ts'
import type { TestName } from '../../../run/workload.ts'
import type { Task } from '../../protocol.ts'
import { jestArguments } from '../../runner-command.ts'
import { currentRun, hideAgent, openRun, serveRuns } from '../runs.ts'
import type { TestRun } from '../test-run.ts'

const TIMEOUT = /^(thrown: ")?Exceeded timeout of/

/** Loads a dependency of the project's Jest, by resolving each package in `names` from the one before it. */
function requireThrough(folder: string, names: readonly string[], wanted: string): Untyped {
  const from = names.reduce((file, name) => createRequire(file).resolve(name), path.join(folder, 'package.json'))
  return createRequire(from)(wanted)
}

const titlesOf = ({ parent, name }: Untyped): string[] => (parent ? [...titlesOf(parent), name] : [])

/** Marks the unwanted tests as skipped. Returns whether any test in the block will run. */
function selectTests(block: Untyped, select: (test: Untyped) => boolean): boolean {
  const isWanted = block.children
    ? block.children.filter((child: Untyped) => selectTests(child, select)).length > 0
    : select(block)
  if (!isWanted) block.mode = 'skip'
  return isWanted
}

/** Wraps a test function so that the run can end it. Jest uses the function's length to see if it takes `done`. */
function stoppable(run: TestRun, test: Untyped): unknown {
  if (types.isGeneratorFunction(test)) return test
  function withDone(this: unknown, done: (error: Error) => void): unknown {
    run.giveUp = done
    return test.call(this, done)
  }
  function withPromise(this: unknown): unknown {
    const result = test.call(this)
    if (typeof result?.then !== 'function') return result
    return new Promise((resolve, reject) => {
      run.giveUp = reject
      result.then(resolve, reject)
    })
  }
  return test.length > 0 ? withDone : withPromise
}

/** Returns a handler for the jest-circus events of one file. */
function follower(run: TestRun, file: string, globals: Untyped): (event: Untyped, state: Untyped) => unknown {
  const names = new Map<object, TestName | undefined>()
  const fail = (error: Untyped): void =>
    run.fail(error, TIMEOUT.test(typeof error === 'string' ? error : error?.message))
  let current: Untyped
  return ({ name, test, error }, state) => {
    if (name === 'run_start') {
      globals[Symbol.for('RETRY_TIMES')] = 0
      state.maxConcurrency = 1
      selectTests(state.rootDescribeBlock, (each) => {
        each.concurrent = false
        if (!run.task.records) each.fn = stoppable(run, each.fn)
        return names.set(each, run.select(file, titlesOf(each))).get(each) !== undefined
      })
      run.beginTests(file)
    } else if (name === 'hook_start' || name === 'test_fn_start') {
      // Only here is it certain that the test is not skipped.
      const started = state.currentlyRunningTest
      const own = started !== current && names.get(started)
      current = started
      if (own) run.beginTest(own)
    } else if (name === 'hook_failure' || name === 'test_fn_failure') {
      fail(error)
    } else if (name === 'test_done' && names.get(test)) {
      for (const each of test.errors) fail(Array.isArray(each) ? (each[0] ?? each[1]) : each)
      run.endTest()
    }
    return name === 'run_finish' ? run.endTests() : undefined
  }
}

/**
 * Jest gives tests their own `Error` class. Without this patch, an injected `node:fs` error would fail a handler's
 * `instanceof Error` check, although it passes outside Jest.
 */
function acceptNodesErrors({ Error: Own }: Untyped, code: string): void {
  const usual = Function.prototype[Symbol.hasInstance]
  Object.defineProperty(Own, Symbol.hasInstance, {
    configurable: true,
    value(this: unknown, value: Untyped): boolean {
      return usual.call(this, value) || (this === Own && value instanceof Error && Reflect.get(value, 'code') === code)
    },
  })
}

/** Jest calls this function for each file, instead of jest-circus. */
export async function jestRunner(...args: Untyped[]): Promise<unknown> {
  const [{ globalSetup, globalTeardown }, config, environment, , file] = args
  const run = currentRun()
  const circus = requireThrough(run.task.runner.folder, ['jest-cli', 'jest-config'], 'jest-circus/runner')
  const [theirs, ours] = [environment.handleTestEvent?.bind(environment), follower(run, file, environment.global)]
  environment.handleTestEvent = (event: Untyped, state: Untyped) => {
    const answer = theirs?.(event, state)
    return answer ? Promise.resolve(answer).then(() => ours(event, state)) : ours(event, state)
  }
  const injected = run.task.request.faults.find(({ error }) => error)?.error
  if (injected) acceptNodesErrors(environment.global, injected)
  run.noteSetupFiles([globalSetup, globalTeardown].filter(Boolean))
  run.beginFile(file, { globals: environment.global, setupFiles: [...config.setupFiles, ...config.setupFilesAfterEnv] })
  try {
    return await (circus.default ?? circus)(...args)
  } catch (error) {
    run.fail(error)
    await run.endTests()
    throw error
  }
}

/** Jest asks the sequencer for the order of the files, and runs only the files that it returns. */
export class JestSequencer {
  sort(tests: { path: string }[]): object[] {
    return tests.filter((test) => currentRun().wantsFile(test.path)).sort((a, b) => compareNames(a.path, b.path))
  }

  cacheResults(): void {}
}

/** Tests share the built-in modules with the process, and a failed test may not have removed its spies. */
function hasSpies(): boolean {
  const members = [fs, fs.promises, os, path].flatMap((owner) => Object.values(Object.getOwnPropertyDescriptors(owner)))
  return members.some(({ value }) => value?._isMockFunction || value?.isSinonProxy)
}

export async function startJest(task: Task): Promise<never> {
  await openRun()
  hideAgent(task)
  process.env.NODE_ENV ??= 'test'
  const jest = createRequire(import.meta.url)(task.runner.folder)
  const handles = openHandles()
  // Each run adds an `exit` listener.
  process.setMaxListeners(0)
  return serveRuns(
    (run) => jest.run(jestArguments(run.task)),
    () => !hasSpies() && openHandles() === handles,
  )
}
