// A sweep of a command needs a tracer thread, which can start on another core while the rest of this program loads.
import { startTracerThread } from '../backends/ptrace/tracer-threads.ts'

if (process.platform === 'linux' && process.argv[2] === 'sweep' && process.argv.includes('--')) startTracerThread()
