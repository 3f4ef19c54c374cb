version: 1
saga: s
input:
  type: object
  required: [id]
  properties:
    id: {type: integer}
  examples:
    - {id: 1}
    - {id: "2"}
    - {}
steps:
  - {name: pause, sleep: 1s}
