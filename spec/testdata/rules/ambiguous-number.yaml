version: 1
saga: s
steps:
  - {name: pause, sleep: 1s}
output:
  zip: 01234
  hex: 0x1F
  grouped: 1_000
  phone: +4420123
  half: .5
  endless: .inf
