import koffi from 'koffi'
import { openLinkedDebugFile } from './debug-link.ts'

export const NO_LIBDW_NOTE = 'findings have no stacks, since elfutils is missing; install it, as in: apt install libdw1'

const POINTER_BYTES = 8

type Library = ReturnType<typeof koffi.load>

/**
 * Follows debug links itself, because libdw's standard finder goes on to query a debuginfod server. libdw's lookup by
 * build id does not query one.
 */
function debugFileFinder(library: Library): bigint {
  const parameters = ['uintptr_t', 'uintptr_t', 'str', 'uint64_t', 'str', 'str', 'uint32_t', 'uintptr_t']
  const byBuildId = library.func('dwfl_build_id_find_debuginfo', 'int', parameters)
  function find(...args: unknown[]): number {
    const [binary, link, checksum] = args.slice(4) as [string | null, string | null, number]
    const fd = byBuildId(...args)
    return fd < 0 && binary && link ? openLinkedDebugFile(binary, link, checksum) : fd
  }
  return koffi.address(koffi.register(find, koffi.pointer(koffi.proto('int', parameters))))
}

function bind(library: Library) {
  const onFrame = koffi.pointer(koffi.proto('int', ['uintptr_t', 'uintptr_t']))
  const dlopen = koffi.load(null).func('uintptr_t dlopen(const char *name, int flags)')
  const dlsym = koffi.load(null).func('uintptr_t dlsym(uintptr_t library, const char *name)')
  const handle = dlopen('libdw.so.1', 1)
  // libdw keeps these pointers.
  const finders = [BigInt(dlsym(handle, 'dwfl_linux_proc_find_elf')), debugFileFinder(library)]
  const callbacks = koffi.alloc('uint8_t', 4 * POINTER_BYTES)
  koffi.encode(callbacks, 'uint64_t', [...finders, 0n, 0n], 4)
  return {
    callbacks,
    begin: library.func('uintptr_t dwfl_begin(void *callbacks)'),
    end: library.func('void dwfl_end(uintptr_t session)'),
    report: library.func('int dwfl_linux_proc_report(uintptr_t session, int pid)'),
    reportEnd: library.func('int dwfl_report_end(uintptr_t session, void *removed, void *argument)'),
    attach: library.func('int dwfl_linux_proc_attach(uintptr_t session, int pid, bool isStopped)'),
    frames: library.func('dwfl_getthread_frames', 'int', ['uintptr_t', 'int', onFrame, 'uintptr_t']),
    frameAddress: library.func('bool dwfl_frame_pc(uintptr_t frame, void *address, void *isActivation)'),
    moduleAt: library.func('uintptr_t dwfl_addrmodule(uintptr_t session, uint64_t address)'),
    moduleInfo: library.func(
      'const char *dwfl_module_info(uintptr_t module, void *, void *start, void *, void *, void *, void *, void *)',
    ),
    nameAt: library.func('const char *dwfl_module_addrname(uintptr_t module, uint64_t address)'),
    lineAt: library.func('uintptr_t dwfl_module_getsrc(uintptr_t module, uint64_t address)'),
    lineInfo: library.func(
      'const char *dwfl_lineinfo(uintptr_t line, void *, void *row, void *column, void *, void *)',
    ),
    lineFolder: library.func('const char *dwfl_line_comp_dir(uintptr_t line)'),
    unitAt: library.func('uintptr_t dwfl_module_addrdie(uintptr_t module, uint64_t address, void *bias)'),
    scopesAt: library.func('int dwarf_getscopes(uintptr_t unit, uint64_t address, void *scopes)'),
    scopesAround: library.func('int dwarf_getscopes_die(uintptr_t entry, void *scopes)'),
    attribute: library.func('uintptr_t dwarf_attr(uintptr_t entry, uint32_t name, void *result)'),
    number: library.func('int dwarf_formudata(void *attribute, void *result)'),
    sourceFiles: library.func('int dwarf_getsrcfiles(uintptr_t unit, void *files, void *count)'),
    sourceFile: library.func('const char *dwarf_filesrc(uintptr_t files, size_t index, void *, void *)'),
    free: koffi.load(null).func('void free(uintptr_t memory)'),
  }
}

/** These elfutils functions read a stack. Their pointers are passed as plain numbers. */
export type Libdw = ReturnType<typeof bind>

let loaded: Libdw | null | undefined

function openLibrary(): Library | undefined {
  try {
    return koffi.load('libdw.so.1')
  } catch {
    return undefined
  }
}

/** Returns null if libdw is not installed. */
export function loadLibdw(): Libdw | null {
  const library = loaded === undefined ? openLibrary() : undefined
  loaded ??= library ? bind(library) : null
  return loaded
}
