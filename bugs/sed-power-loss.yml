name: sed -i leaves the old or the new file after a power loss
files:
  notes.txt: one
run: { command: [sed, -i, s/one/two/, notes.txt] }
sweep: { halt: power-loss }
