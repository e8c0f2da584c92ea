name: Redis starts after a power loss
run:
  command: &redis redis-server --bind 127.0.0.1 --port $IOFAULT_PORT --save '' --appendonly yes --appendfsync always
  ready: &ready { stdout: Ready to accept connections }
  client:
    command: redis-cli -e -p $IOFAULT_PORT set a 1
inspect:
  command: *redis
  ready: *ready
  client: { command: redis-cli -e -p $IOFAULT_PORT get a }
sweep: { halt: power-loss }
