name: zstd --rm leaves the input or the archive after a power loss
files:
  data.bin: { size: 2KiB }
run: { command: [zstd, -q, --rm, data.bin] }
sweep: { halt: power-loss }
