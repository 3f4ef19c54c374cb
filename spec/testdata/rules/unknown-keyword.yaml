version: 1
saga: s
input:
  type: object
  requird: [id]
  orderId: {type: integer}
  nullable: false
steps:
  - {name: pause, sleep: 1s}
