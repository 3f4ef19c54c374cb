# Sound sagas that a careless checker would reject. Each part after the first is
# the end of a file that the first begins. The last line of a part reads what an
# earlier one has set: the test also moves it to the front, and expects an error.
version: 1
saga: s
input:
  type: object
  properties:
    id: {type: integer}
    count: {type: integer, minimum: 0}
    total: {type: string}
    price: {type: number}
    gift: {type: boolean}
    express: {type: boolean}
    method: {enum: [card, cash]}
    country: {type: string}
    lines: {type: array, items: {properties: {sku: {type: string}, n: {type: integer}}}}
    extras: {type: object, additionalProperties: {type: string}}
    anything: {type: object}
    either: {oneOf: [{properties: {iban: {}}}, {properties: {card: {}}}]}
    both: {allOf: [{properties: {a: {}}}, {properties: {b: {}}}]}
    tree: {$ref: "#/$defs/tree"}
    maybe: {type: [string, "null"]}
  $defs:
    tree: {properties: {name: {type: string}, children: {type: array, items: {$ref: "#/$defs/tree"}}}}
participants:
  shop: {channel: shop}
  other: {channel: other}
  old: {channel: old, idempotent: false}
  java:
    channel: java
    protocol: eventuate
    commands:
      Create: {replies: {com.example.Created: {properties: {id: {}}}}}
  bank:
    channel: bank
    commands:
      Pay:
        replies:
          Paid: {properties: {receipt: {type: string}}}
          Free: {}
        failures:
          Declined: {properties: {why: {}}}
      Open:
        replies: {Opened: {properties: {id: {type: integer}}}}
        failures: {Refused: {properties: {why: {}}}}
      Typed:
        payload:
          required: [id]
          properties:
            id: {type: integer}
            amount: {type: number}
            note: {type: string}
            tree: {$ref: "#/$defs/tree"}
          $defs:
            tree: {properties: {name: {type: string}, children: {items: {$ref: "#/$defs/tree"}}}}
events:
  Paid: {schema: {properties: {id: {type: integer}, amount: {}}}}
steps:
--- # the same condition, spelt differently
  - {name: a, when: "${input.gift && input.count > 1}", set: {x: 1}}
  - {name: z, when: "${1 < input.count && input['gift'] == true}", set: {z: "${data.x}"}}
--- # a condition and its opposite
  - {name: a, when: "${input.gift}", set: {x: 1}}
  - {name: b, when: "${!input.gift}", set: {x: 2}}
  - {name: z, set: {z: "${data.x}"}}
--- # above and not above an amount of money
  - {name: a, when: "${decimal(input.total) > decimal('500')}", set: {x: 1}}
  - {name: b, when: "${decimal(input.total) <= decimal('500.00')}", set: {x: 2}}
  - {name: z, set: {z: "${data.x}"}}
--- # three ranges
  - {name: a, when: "${input.price < 10}", set: {x: 1}}
  - {name: b, when: "${input.price >= 10 && input.price < 99.5}", set: {x: 2}}
  - {name: c, when: "${input.price >= 99.5}", set: {x: 3}}
  - {name: z, set: {z: "${data.x}"}}
--- # a stricter bound
  - {name: a, when: "${input.price > 500}", set: {x: 1}}
  - {name: z, when: "${input.price >= 1000}", set: {z: "${data.x}"}}
--- # whole numbers that are not negative
  - {name: a, when: "${input.count == 0}", set: {x: 1}}
  - {name: b, when: "${input.count >= 1}", set: {x: 2}}
  - {name: z, set: {z: "${data.x}"}}
--- # an empty list or not
  - {name: a, when: "${size(input.lines) == 0}", set: {x: 1}}
  - {name: b, when: "${input.lines.size() > 0}", set: {x: 2}}
  - {name: z, set: {z: "${data.x}"}}
--- # every value of an enum
  - {name: a, when: "${input.method == 'card'}", set: {x: 1}}
  - {name: b, when: "${input.method == 'cash'}", set: {x: 2}}
  - {name: z, set: {z: "${data.x}"}}
--- # one of a list
  - {name: a, when: "${input.country in ['KR', 'JP']}", set: {x: 1}}
  - {name: z, when: "${input.country == 'KR'}", set: {z: "${data.x}"}}
--- # two unknowns compared both ways
  - {name: a, when: "${input.price > input.count}", set: {x: 1}}
  - {name: b, when: "${input.count >= input.price}", set: {x: 2}}
  - {name: z, set: {z: "${data.x}"}}
--- # an optional field tested in two ways
  - {name: a, when: "${has(input.gift) && input.gift}", set: {x: 1}}
  - {name: z, when: "${input.?gift.orValue(false)}", set: {z: "${data.x}"}}
--- # a condition on a macro
  - {name: a, when: "${input.lines.exists(l, l.n > 9)}", set: {x: 1}}
  - {name: z, when: "${input.lines.exists(l, l.n > 9)}", set: {z: "${data.x}"}}
--- # the other case fails
  - {name: a, when: "${input.gift}", set: {x: 1}}
  - {name: b, when: "${!input.gift}", fail: no gift}
  - {name: z, set: {z: "${data.x}"}}
--- # a missing key fails
  - {name: a, when: "${input.gift}", set: {x: 1}}
  - {name: b, when: "${!has(data.x)}", fail: no gift}
  - {name: z, set: {z: "${data.x}"}}
--- # an empty default fails
  - {name: a, when: "${input.gift}", set: {x: "${input.lines}"}}
  - {name: b, when: "${size(data.?x.orValue([])) == 0}", fail: nothing}
  - {name: z, set: {z: "${data.x}"}}
--- # a default afterwards
  - {name: a, when: "${input.gift}", set: {x: 1}}
  - {name: b, when: "${!('x' in data)}", set: {x: 0}}
  - {name: z, set: {z: "${data.x}"}}
--- # one key stands for another
  - {name: a, when: "${input.gift}", set: {x: 1, y: 2}}
  - {name: z, when: "${has(data.y)}", set: {z: "${data.x}"}}
--- # a flag
  - {name: a, set: {wrapped: false}}
  - {name: b, when: "${input.gift}", set: {wrapped: true, x: 1}}
  - {name: z, when: "${data.wrapped}", set: {z: "${data.x}"}}
--- # a stored condition
  - {name: a, set: {big: "${input.price > 100}", copy: "${input.gift}"}}
  - {name: b, when: "${data.big && data.copy}", set: {x: 1}}
  - {name: z, when: "${input.price > 100 && input.gift}", set: {z: "${data.x}"}}
--- # a list that is filled together with the key
  - {name: a, set: {boxes: []}}
  - {name: b, when: "${input.gift}", set: {boxes: "${input.lines}", x: 1}}
  - {name: z, when: "${size(data.boxes) > 0}", set: {z: "${data.x}"}}
--- # guards inside the expression
  - {name: a, when: "${input.gift}", set: {x: 1}}
  - {name: b, set: {p: "${has(data.x) ? data.x : 0}", q: "${data.?x.orValue(0)}", r: "${!has(data.x) || data.x > 0}"}}
  - {name: z, set: {z: "${input.gift ? data.x : 0}"}}
--- # inside a block with the condition
  - {name: a, when: "${input.gift}", steps: [{name: b, set: {x: 1}}, {name: c, set: {y: "${data.x}"}}]}
  - {name: z, when: "${input.gift}", steps: [{name: d, when: "${input.express}", set: {z: "${data.y}"}}]}
--- # branches that exclude each other, or agree
  - name: p
    parallel:
      - {name: a, when: "${input.method == 'card'}", set: {x: 1, paid: true}}
      - {name: b, when: "${input.method != 'card'}", set: {x: 2}}
      - {name: c, set: {paid: true}}
  - {name: z, set: {z: "${data.x}"}}
--- # loops in two branches use one key
  - name: p
    parallel:
      - {name: a, for_each: "${input.lines}", steps: [{name: b, set: {t: "${item.sku}"}}], collect: {x: "${data.t}"}}
      - {name: c, for_each: [1, 2], steps: [{name: d, set: {t: "${item}"}}], collect: {t: "${data.t}"}}
  - {name: z, set: {z: "${data.x + data.t}"}}
--- # each iteration undoes its own
  - name: a
    for_each: ${input.lines}
    steps:
      - {name: b, send: shop.Do, on_reply: {"*": {set: {x: "${reply.id}"}}}, compensate: {send: shop.Undo, with: {id: "${data.x}"}}}
      - {name: c, when: "${item.n > 1}", set: {y: 1}}
      - {name: d, when: "${item.n > 2}", set: {w: "${data.y}"}}
    collect: {x: "${data.x}"}
  - {name: e, for_each: "${data.x}", steps: [{name: f, set: {x: 0}}]}
  - {name: z, set: {z: "${data.x}"}}
--- # replies that are not declared
  - name: a
    send: shop.Do
    on_reply:
      Done: {set: {x: "${reply.id}", kind: "${reply.kind}"}}
      Refused: {set: {why: "${reply.why}"}}
      Busy: {outcome: retry}
    compensate: none
  - {name: z, set: {z: "${data.x}"}}
--- # a service that sends no outcome
  - {name: a, send: old.Do, timeout: 1s, on_reply: {"*": {outcome: "${reply.ok ? 'success' : 'failure'}", set: {x: "${reply.id}"}}}, compensate: {send: old.Undo, with: {id: "${data.x}"}}}
  - {name: z, set: {z: "${data.x}"}}
--- # a refusal that is tolerated, and remembered
  - name: a
    send: bank.Pay
    on_reply:
      Paid: {set: {how: paid, x: "${reply.receipt}"}}
      Free: {set: {how: free}}
      Declined: {outcome: success, set: {how: later, why: "${reply.why}"}}
    compensate: {when: "${data.how == 'paid'}", send: shop.Refund, with: {id: "${data.x}"}}
  - {name: z, when: "${data.how != 'free' && !has(data.why)}", set: {z: "${data.x}"}}
--- # a refusal that is tolerated, and then fails
  - {name: a, send: shop.Do, on_reply: {Done: {set: {x: 1}}, No: {outcome: success, set: {no: true}}}, compensate: none}
  - {name: b, when: "${has(data.no)}", fail: refused}
  - {name: z, set: {z: "${data.x}"}}
--- # any reply, where a failure has other fields
  - {name: a, send: bank.Open, on_reply: {"*": {set: {x: "${reply.id}"}}, Refused: {set: {why: "${reply.why}"}}}, compensate: none}
  - {name: b, send: bank.Open, on_reply: {"*": {outcome: "${has(reply.id) ? 'success' : 'failure'}", set: {y: "${reply.id}"}}}, compensate: none}
  - {name: z, set: {z: "${data.x + data.y}"}}
--- # an Eventuate class by its last name
  - {name: a, send: java.Create, on_reply: {Created: {set: {x: "${reply.id}"}}}, compensate: none}
  - {name: z, set: {z: "${data.x}"}}
--- # compensations that never run without the reply
  - {name: a, send: shop.Do, timeout: 1s, on_silence: wait, on_reply: {"*": {set: {x: 1}}}, compensate: {when: "${has(data.x)}", send: shop.Undo, with: "${data.x}"}}
  - {name: b, send: shop.Do, timeout: 1s, on_reply: {"*": {set: {y: 1}}}, compensate: {send: other.Undo, with: "${data.y}"}}
  - {name: c, send: shop.Do, timeout: 1s, on_reply: {"*": {set: {w: 1}}}, compensate: {send: shop.Undo, with: "${data.?w.orValue(0)}"}}
  - {name: z, compensate: {send: shop.Undo, with: "${data.x}"}}
--- # a compensation that looks for what came later
  - {name: a, compensate: {when: "${has(data.x)}", send: shop.Undo, with: {id: "${data.x}", why: "${saga.reason}"}}}
  - {name: b, set: {x: 1}}
  - {name: z, set: {z: "${data.x}"}}
--- # a key is used again where no rollback can see both
  - {name: a, when: "${input.gift}", send: shop.Do, on_reply: {"*": {set: {x: 1}}}, compensate: {send: shop.Undo, with: "${data.x}"}}
  - {name: b, when: "${!input.gift}", send: shop.Do, on_reply: {"*": {set: {x: 2}}}, compensate: {send: shop.Undo, with: "${data.x}"}}
  - {name: c, pivot: true, send: shop.Pay, on_reply: {"*": {set: {x: 3}}}}
  - {name: d, set: {x: 4}}
  - {name: z, set: {z: "${data.x}"}}
--- # schemas that are open, combined or recursive
  - {name: a, set: {x: "${[input.extras.a, input.anything.b.c, input.either.iban, input.both.b, input.tree.children[0].name]}"}}
  - {name: b, when: "${has(input.coupon)}", set: {y: "${input.coupon.code}", w: "${input.?unheardOf.orValue(0)}"}}
  - {name: c, set: {k: "${input.extras.map(key, key + '!')}", l: "${input.lines.transformList(i, l, l.n + i)}"}}
  - {name: z, set: {z: "${data.x}"}}
--- # values that can fit a payload
  - {name: a, notify: bank.Typed, with: {id: "${input.price}", amount: "${input.count}", note: "${input.maybe}", tree: "${input.tree}", more: 1}}
  - {name: b, notify: bank.Typed, with: {id: 1.0, amount: "${decimal(input.total) * 2}", note: "no. ${input.id}"}}
  - {name: c, notify: bank.Typed, with: "${input}"}
  - {name: d, wait: Paid, match: {id: "${input.id}"}, set: {x: "${event.amount}"}}
  - {name: z, notify: bank.Typed, with: {id: "${data.x}"}}
