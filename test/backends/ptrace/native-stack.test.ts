import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { runScenario, sweep } from '../../../src/index.ts'
import { folderWith, ROOT } from '../../support/folder.ts'
import { lacksBackend, lacksLibdw, lacksProgram } from '../../support/needs.ts'

function compiled(...flags) {
  const program = `${folderWith()}/saver`
  execFileSync('gcc', [...flags, `${ROOT}/fixtures/programs/unchecked.c`, '-o', program])
  return program
}

const lossIn = async (program) =>
  (await runScenario({ run: { command: [program] }, faults: { op: 'write', nth: 1, error: 'EIO' } })).findings[0]

const linesOf = ({ stack }) => stack.flatMap((frame) => /unchecked\.c:(\d+)/.exec(frame)?.[1] ?? []).map(Number)
const lacksStrace = await lacksBackend('strace')

describe.skipIf((await lacksBackend('ptrace')) || lacksProgram('gcc') || (await lacksLibdw()))('a command', () => {
  test.each([[['-O0']], [['-O3', '-finline-limit=10000']]])(
    'built with -g %s has its lines, process and stderr',
    async (flags) => {
      const { findings } = await sweep({
        run: { command: `${compiled('-g', ...flags)}; true` },
        sweep: { ops: 'close' },
      })
      expect(findings.map(linesOf).sort()).toEqual([
        [12, 18],
        [12, 19],
      ])
      expect(findings[0]).toMatchObject({
        location: expect.stringContaining('unchecked.c:12:'),
        process: 'saver',
        stderr: 'saved first.log\nsaved second.bin',
      })
    },
  )

  test('without debug information has the names of its functions', async () => {
    const { findings } = await runScenario({
      run: { command: [compiled()] },
      faults: { op: 'close', nth: 1, error: 'EIO' },
    })
    expect(findings[0].location).toMatch(/^save \(saver\+0x\w+\)$/)
    expect(findings[0].stack.at(-1)).toMatch(/^main /)
  })

  test('that was stripped has its lines from the file that it links to, unless that is of another build', async () => {
    const program = compiled('-g')
    execFileSync('objcopy', ['--only-keep-debug', program, `${program}.debug`])
    execFileSync('objcopy', ['--strip-all', `--add-gnu-debuglink=${program}.debug`, program])
    expect(linesOf(await lossIn(program))).toEqual([12, 18])
    fs.appendFileSync(`${program}.debug`, 'more')
    expect((await lossIn(program)).location).toMatch(/^saver\+0x/)
  })

  test.each([
    ['C++', '_ZN5store4saveIiEEvT_', 'store::save<int>'],
    ['Rust', '_ZN5store4save17h0123456789abcdefE', 'store::save'],
    ['Rust v0', '_RINvCs1234_5store4saveReEB2_', 'store::save::<&str>'],
  ])('has a name of %s as the source has it', async (_, mangled, name) => {
    expect((await lossIn(compiled(`-Dsave=${mangled}`))).location.split(' (')[0]).toBe(name)
  })

  test('has a name of C++ demangled without binutils', async () => {
    const program = compiled('-Dsave=_ZN5store4saveEv')
    onTestFinished(() => vi.unstubAllEnvs())
    vi.stubEnv('PATH', folderWith())
    expect((await lossIn(program)).location).toMatch(/^store::save\(\) \(saver\+0x/)
  })

  test("points past a copy of the language's own library", async () => {
    const { location } = await lossIn(compiled('-Dsave=_ZN3std2fs5write17h0123456789abcdefE'))
    expect(location).toMatch(/^main /)
  })

  test('that crashes at one line after two faults has one cause', async () => {
    const { findings } = await sweep({ run: { command: [compiled('-g'), 'careless'] }, sweep: { ops: 'open' } })
    const crashes = findings.filter(({ kind }) => kind === 'crash')
    expect(crashes.map((crash) => linesOf(crash)[0])).toEqual([11, 11])
    expect(crashes[1].cause).toBe(crashes[0].cause)
  })

  test.skipIf(lacksStrace)('has the same id and process on strace', async () => {
    const scenario = {
      run: { command: `${compiled('-g')}; true` },
      faults: { op: 'write', path: '*.log', error: 'EIO' },
    }
    const [{ id }] = (await runScenario(scenario)).findings
    expect((await runScenario(scenario, { backend: 'strace' })).findings).toMatchObject([{ id, process: 'saver' }])
  })
})
