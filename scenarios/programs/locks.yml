name: flock does not run its command without the lock
files: { job.lock: "" }
run: { command: [flock, job.lock, touch, done] }
faults: [{ op: lock, error: ENOLCK }]
expect: { outcome: error, files: { done: { absent: true } } }
