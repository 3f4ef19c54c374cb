version: 1
saga: equal
input: {properties: {id: {type: integer}, method: {enum: [card, cash]}}}
steps:
  - {name: a, when: "${input.id == '5'}", sleep: 1s}
  - {name: b, when: "${input.method != 'crad'}", sleep: 1s}
