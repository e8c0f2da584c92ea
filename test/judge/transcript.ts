// A transcript describes runs in a few words each, and has the judge's answer under `----`. No workload is run.
// `npx vitest run test/judge/transcripts.test.ts -u` writes the answers again. A case has these keys:
//
//   start:     the starting tree, as a script
//   usual:     a fault-free run; a second one shows what varies
//   known:     a run whose findings the trial already knows
//   run:       the run that is judged
//   settings:  YAML with `checks`, `sweep` (false for a scenario with faults), `workload`, and `answers` (what
//              `inspect` prints without faults, or null if it fails)
//
// The judge may ask for these steps, and a case can give a script for each: `inspect`, `verify`, `next`,
// `next without` (some changes undone), `next after success`, `again` (the same faults) and `usual again`.
// By default `again` uses the script of `run`, `next without` that of `next`, and any other step that of `usual`.
// A script is a list of commands separated by `;`. COMMANDS defines them.
import fs from 'node:fs'
import { parse } from 'yaml'
import { judge } from '../../src/judge/judge.ts'
import { learnNoise, noNoise } from '../../src/noise/noise.ts'
import { digestOf } from '../../src/sandbox/file-content.ts'
import { StartTree } from '../../src/sandbox/start-tree.ts'
import { asFileSpecs, startEntry } from '../../src/sandbox/tree-changes.ts'

/** Plays a script on a tree, and records what a backend would have seen. */
class Player {
  run = {
    ...{ outcome: 'success', dir: '/sandbox', stdout: '', stderr: '', trace: [], faultedCalls: [] },
    ...{ changes: new Map(), files: new Map(), descriptors: { open: [], stale: [] }, fired: [0] },
  }

  constructor(start) {
    this.start = start
  }

  at(path) {
    return this.run.changes.has(path) ? this.run.changes.get(path) : startEntry(this.start, path)
  }

  textOf(path) {
    return this.at(path)?.type === 'file' ? String(Buffer.from(this.at(path).bytes ?? this.start.read(path))) : ''
  }

  call(op, path, keys = {}) {
    const { trace } = this.run
    const nth = trace.filter((call) => call.op === op && call.path === path).length + 1
    trace.push({ seq: trace.length + 1, op, path, nth, ...keys })
    return trace.at(-1)
  }

  note(path, facts) {
    this.run.files.set(path, { ...this.run.files.get(path), ...facts })
  }

  noteOld(path, facts) {
    if (this.start.lookup(path)) this.note(path, { old: { ...this.run.files.get(path)?.old, ...facts } })
  }

  put(path, text, keys = {}) {
    const bytes = Buffer.from(text)
    const old = this.start.lookup(path)?.type === 'file' ? String(Buffer.from(this.start.read(path))) : text
    const file = {
      type: 'file',
      mode: this.at(path)?.mode ?? 0o644,
      size: bytes.length,
      digest: digestOf(bytes),
      bytes,
    }
    this.run.changes.set(path, {
      ...file,
      ...(text !== old && text.startsWith(old) && { extendsStart: true }),
      ...keys,
    })
  }

  remove(path) {
    if (this.start.lookup(path)) this.run.changes.set(path, null)
    else this.run.changes.delete(path)
  }

  fault(op, path, keys) {
    this.run.faultedCalls.push(this.call(op, path, keys))
    this.run.fired = [1]
  }
}

const flagsOf = (names) => Object.fromEntries(names.map((name) => [name, true]))

const COMMANDS = {
  /** Reads the file if it exists. `bytes` limits how much is read. */
  read(player, path, bytes) {
    if (!player.at(path)) return
    player.call('read', path, { moved: Number(bytes ?? player.at(path).size) })
    if (!player.run.files.get(path)?.old?.wasReplaced) player.noteOld(path, { wasRead: true })
  },
  write(player, path, text = '') {
    const { old, versions = [] } = player.run.files.get(path) ?? {}
    if (old?.wasReplaced) player.note(path, { versions: [...versions, player.at(path)?.size ?? 0] })
    player.noteOld(path, { wasReplaced: true })
    player.call('write', path, { moved: text.length })
    player.put(path, text)
  },
  /** Changes the file in place, without emptying it first. */
  patch(player, path, text) {
    player.call('write', path, { moved: text.length })
    player.put(path, text)
  },
  append: (player, path, text) => COMMANDS.patch(player, path, player.textOf(path) + text),
  rm(player, path) {
    if (!player.at(path)) return
    player.noteOld(path, { wasReplaced: true })
    player.call('unlink', path)
    player.remove(path)
  },
  mv(player, path, dest) {
    player.noteOld(dest, { wasReplaced: true })
    player.call('rename', path, { dest })
    player.put(dest, player.textOf(path))
    player.remove(path)
  },
  mkdir: (player, path) => player.run.changes.set(path, { type: 'directory', mode: 0o755 }),
  symlink: (player, path, target) => player.run.changes.set(path, { type: 'symlink', target }),
  chmod: (player, path, mode) => player.put(path, player.textOf(path), { mode: Number.parseInt(mode, 8) }),
  /** Makes a call that succeeds and changes nothing. */
  call: (player, op, path) => player.call(op, path),
  /** Injects an error. Any further words set flags in the call's context. */
  fail(player, op, path, error, ...flags) {
    player.fault(op, path, { error, fault: 'error', context: flagsOf(flags) })
    if (op === 'write') player.note(path, { failedWrite: 'last' })
  },
  delay: (player, op, path) => player.fault(op, path, { fault: 'delay' }),
  /** Fails a close or a sync, which turns the file's bytes to zeros. */
  lose(player, path, op = 'close') {
    const { size } = player.at(path)
    player.fault(op, path, { error: 'EIO', fault: 'error', lost: size })
    player.put(path, '\0'.repeat(size), { lostBytes: size })
  },
  print: ({ run }, line) => Object.assign(run, { stdout: `${run.stdout}${line}\n` }),
  warn: ({ run }, line) => Object.assign(run, { stderr: `${run.stderr}${line}\n` }),
  return: ({ run }, value) => Object.assign(run, { result: parse(value) }),
  throw: ({ run }, message, name = 'Error') =>
    Object.assign(run, { outcome: 'error', error: { message }, thrown: [{ name, message }] }),
  /** Throws if the path exists. */
  refuse(player, path, message) {
    player.call('stat', path)
    if (player.at(path)) COMMANDS.throw(player, message)
  },
  exit: ({ run }, status) =>
    Object.assign(run, { outcome: 'error', exitCode: Number(status), error: { message: `exit status ${status}` } }),
  crash: ({ run }) => Object.assign(run, { outcome: 'crash', error: { message: 'it crashed' } }),
  hang: ({ run }) => Object.assign(run, { outcome: 'hang', error: { message: 'it hung' } }),
  leak: ({ run }, path, ...flags) =>
    run.descriptors.open.push({ path, stack: [{ location: path }], ...flagsOf(flags) }),
  /** Makes a call on a closed descriptor. `line` is its location, or `-` if it has none. */
  stale: ({ run }, op, path, line, ...flags) =>
    run.descriptors.stale.push({ op, path, location: line === '-' ? undefined : line, context: flagsOf(flags) }),
  outside: ({ run }, path) =>
    Object.assign(run, { outsideWrites: [...(run.outsideWrites ?? []), { op: 'open', path }] }),
  /** Sets keys of the run, given as YAML. */
  with: ({ run }, keys) => Object.assign(run, parse(keys)),
}

function play(script, start) {
  const player = new Player(start)
  for (const command of script.match(/("(\\.|[^"])*"|[^;"])+/g) ?? []) {
    const words = command.match(/"(\\.|[^"])*"|\S+/g)?.map((word) => (word[0] === '"' ? JSON.parse(word) : word))
    if (words) COMMANDS[words[0]](player, ...words.slice(1))
  }
  return { ...player.run, changes: player.run.changes ?? undefined }
}

function nameOf({ step: { workload, disturbance, only }, after }, reference) {
  if (workload !== 'run') return workload
  if (disturbance) return disturbance.faults.length > 0 ? 'again' : 'usual again'
  return after === reference.faultFree ? 'next after success' : only ? 'next without' : 'next'
}

const treeWith = (files) => new StartTree({ fixture: [], files, seed: 0, beside: ['$TMPDIR'] })

function referenceOf({ start: [setup = ''] = [], usual = [], settings: [written = '{}'] = [] }) {
  const { checks, sweep = {}, workload = 'module', answers } = parse(written)
  const start = treeWith([{ path: '$TMPDIR', type: 'directory' }, ...asFileSpecs(play(setup, treeWith([])).changes)])
  const [run, ...others] = usual.map((script) => play(script, start))
  return {
    ...{ start, workload, sweep: sweep || undefined },
    checks: { atomic: [], volatile: [], ignore: [], ...checks },
    faultFree: run && { step: { workload: 'run' }, run, tree: run.changes },
    noise: others.reduce((noise, later) => learnNoise(noise, start, [run, later]), noNoise(start)),
    answers: answers?.map((text) => ({ text: text ?? 'it failed', hasFailed: text === null })),
  }
}

/** Returns the script for a step. A script that ends in `skip` stands for a step that cannot be executed. */
export function scriptFor(input, name) {
  const fallback = name === 'again' ? input.run : name === 'next without' ? (input.next ?? input.usual) : input.usual
  return (input[name] ?? fallback)[0]
}

/** Returns the judgement of a case, and the steps that the judge asked for. */
export function judgeCase(input, moreKnown = []) {
  const reference = referenceOf(input)
  const asked = []
  function judged(script, known) {
    const run = play(script, reference.start)
    const faults = run.faultedCalls.slice(0, 1).map(({ op, error }) => ({ op: [op], error }))
    const step = { workload: 'run', disturbance: { faults: input.rules ? parse(input.rules[0]) : faults } }
    const results = [{ step, run, from: new Map(), tree: run.changes }]
    for (;;) {
      const { needs, ...judgement } = judge(reference, { steps: [step], known }, results)
      if (!needs) return judgement
      const name = nameOf(needs, reference)
      const from = new Map([...needs.after.tree].filter(([path]) => needs.step.only?.includes(path) ?? true))
      asked.push(needs.step.only ? `${name} on [${[...from.keys()].join(', ')}]` : name)
      const later = scriptFor(input, name).endsWith('skip')
        ? undefined
        : play(scriptFor(input, name), reference.start.with(asFileSpecs(from)))
      results.push(later ? { ...needs, run: later, from } : needs)
    }
  }
  const known = input.known ? judged(input.known[0], []).signatures : []
  return { ...judged(input.run[0], [...known, ...moreKnown]), asked }
}

export function answerTo(input) {
  const { findings, unchecked, asked } = judgeCase(input)
  const lines = findings.flatMap(({ kind, severity, reason, origin, message, basis: { fact } }) => [
    `${kind}: ${severity}, ${reason ?? fact.proof ?? 'no proof'}${origin === 'runtime' ? ', runtime' : ''}${fact.glob ? `, as ${fact.glob}` : ''}`,
    `  ${message}`,
  ])
  return [
    ...(asked.length > 0 ? [`asks for: ${asked.join('; ')}`] : []),
    ...(lines.length > 0 ? lines : ['nothing']),
    ...(unchecked.length > 0 ? [`unchecked: ${unchecked.join(', ')}`] : []),
  ].join('\n')
}

const FOLDER = `${import.meta.dirname}/transcripts`

/** Lists each file with its cases. `question` is the text of a case, and `input` holds its scripts by key. */
export const TRANSCRIPTS = fs.readdirSync(FOLDER).map((name) => ({
  name,
  file: `${FOLDER}/${name}`,
  cases: fs
    .readFileSync(`${FOLDER}/${name}`, 'utf8')
    .trim()
    .split('\n\n')
    .map((text) => {
      const [question] = text.split('\n----')
      const input = {}
      for (const [, key, script] of question.matchAll(/^([a-z ]+):(.*)$/gm))
        input[key] = [...(input[key] ?? []), script.trim()]
      return { question, input }
    }),
}))
