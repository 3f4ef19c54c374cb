openapi: 3.1.0
info:
  title: sagarun
  version: "1"
  description: >-
    Start sagas, follow them and put them right. Numbers in inputs, replies and data keep their
    digits, so read them with a parser that does too. Unknown keys and parameters are refused.
servers: [{url: /}]
# A server that has no token asks for none.
security: [{token: []}, {}]

x-responses:
  guarded: &guarded
    "400": &problem {$ref: "#/components/responses/Problem"}
    "401": *problem
    "403": *problem
    "429": &later {$ref: "#/components/responses/Later"}
  reads: &reads
    <<: *guarded
    "503": *later
  finds: &finds
    <<: *reads
    "404": *problem
  writes: &writes
    <<: *reads
    "408": *problem
    "413": *problem
    "422": *problem
  acts: &acts
    <<: *writes
    "200": {description: The saga after the action., content: {application/json: {schema: {$ref: "#/components/schemas/Acted"}}}}
    "404": *problem
    "409": *problem
    "500": *problem

paths:
  /v1/sagas:
    post:
      operationId: startSaga
      summary: Start a saga. With an id, it is safe to repeat.
      parameters: [&wait {$ref: "#/components/parameters/wait"}]
      requestBody: {required: true, content: {application/json: {schema: &start {$ref: "#/components/schemas/Start"}}}}
      responses:
        <<: *writes
        "201":
          description: The saga is stored.
          headers: {Location: {required: true, schema: {type: string}}}
          content: &saga {application/json: {schema: {$ref: "#/components/schemas/Saga"}}}
        "200": {description: A saga with this id and input exists already., content: *saga}
        "409": *problem
        "500": *problem
    get:
      operationId: listSagas
      summary: List sagas, newest first.
      parameters:
        - {name: saga, in: query, description: The name of a definition., schema: {type: string}}
        - {name: status, in: query, explode: false, schema: {type: array, items: &status {$ref: "#/components/schemas/Status"}}}
        - {name: since, in: query, description: "An RFC 3339 time, or an age such as 2h.", schema: {type: string}}
        - {name: prefix, in: query, description: "The start of an id. The order is then by id, and a page may be short though more follow.", schema: {type: string}}
        - &limit {$ref: "#/components/parameters/limit"}
        - &cursor {$ref: "#/components/parameters/cursor"}
      responses:
        <<: *reads
        "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/SummaryPage"}}}}
  /v1/batch:
    post:
      operationId: startBatch
      summary: Start many sagas. One that is turned away does not stop the others.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, additionalProperties: false, required: [items], properties: {items: {type: array, maxItems: 1000, items: *start}}}}}
      responses:
        <<: *writes
        "200":
          description: An answer for each start, in order.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/Started"}}}}}}
  /v1/sagas/{id}:
    parameters: &one [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/queryId"}]
    get:
      operationId: getSaga
      summary: Get a saga with its history.
      parameters: [*wait]
      responses: {<<: *finds, "200": {description: The saga., content: *saga}, "500": *problem}
  /v1/sagas/{id}/events:
    parameters: *one
    get:
      operationId: followSaga
      summary: Follow a saga until it ends or is stuck.
      parameters:
        - {name: after, in: query, description: Leave out events up to this seq. The header Last-Event-ID does the same., schema: {type: integer, minimum: 0}}
      responses:
        <<: *finds
        "200":
          description: Server-sent events. Each `history` holds an Event; the last is `end`, with a status, or `problem`.
          content: {text/event-stream: {schema: {type: string}}}
  /v1/sagas/{id}/graph:
    parameters: *one
    get:
      operationId: drawSaga
      summary: Draw a saga, coloured by its progress.
      responses: {<<: *finds, "200": {description: The diagram., content: {image/svg+xml: {schema: {type: string}}}}, "500": *problem}
  /v1/sagas/{id}/retry:
    parameters: *one
    post:
      operationId: retrySaga
      summary: Give stuck steps a fresh set of attempts.
      parameters: &acting [{$ref: "#/components/parameters/dryRun"}, *wait]
      requestBody:
        content: {application/json: {schema: {type: object, additionalProperties: false, properties: {step: {type: string, description: Only this step.}}}}}
      responses: *acts
  /v1/sagas/{id}/abort:
    parameters: *one
    post:
      operationId: abortSaga
      summary: Roll back a saga that has not reached its pivot.
      parameters: *acting
      requestBody:
        content: {application/json: {schema: {type: object, additionalProperties: false, properties: {reason: {type: string}}}}}
      responses: *acts
  /v1/sagas/{id}/resolve:
    parameters: *one
    post:
      operationId: resolveSaga
      summary: Answer for a participant.
      parameters: *acting
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [as]
              properties:
                as: {type: string, enum: [success, failure]}
                step: {type: string, description: May be left out if exactly one step is stuck.}
                type: {type: string, description: The reply's type.}
                reply: {description: The reply's body.}
      responses: *acts
  /v1/sagas/{id}/signal:
    parameters: *one
    post:
      operationId: signalSaga
      summary: Deliver an event to one saga.
      parameters: *acting
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, additionalProperties: false, required: [event], properties: {event: {type: string}, input: {description: The event's body.}}}}}
      responses: *acts
  /v1/sagas/{id}/migrate:
    parameters: *one
    post:
      operationId: migrateSaga
      summary: Move a saga to the current revision, if its past still fits.
      parameters: *acting
      responses: *acts
  /v1/counts:
    get:
      operationId: getCounts
      summary: Count sagas by name, revision and status.
      responses:
        <<: *reads
        "200":
          description: The groups that have sagas.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/Count"}}}}}}
  /v1/throughput:
    get:
      operationId: getThroughput
      summary: Count the sagas started in each recent minute.
      responses:
        <<: *reads
        "200":
          description: Thirty minutes, newest first, or as many as hold about 60,000 sagas.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/Minute"}}}}}}
  /v1/definitions:
    get:
      operationId: listDefinitions
      summary: List the sagas and choreographies that are loaded.
      responses:
        <<: *guarded
        "200":
          description: In order of name.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/Definition"}}}}}}
  /v1/definitions/{name}/graph:
    get:
      operationId: drawDefinition
      summary: Draw a definition.
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
        - {name: format, in: query, schema: {type: string, enum: [svg, mermaid, dot], default: svg}}
      responses:
        <<: *guarded
        "200": {description: The diagram., content: {image/svg+xml: {schema: {type: string}}, text/plain: {schema: {type: string}}}}
        "404": *problem
  /v1/locks:
    get:
      operationId: listLocks
      summary: List the locks that are held or awaited, in order of key.
      parameters: [*limit, *cursor]
      responses: {<<: *reads, "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/LockPage"}}}}}
  /v1/parked:
    get:
      operationId: listParked
      summary: List messages that could not be used, newest first, with the first KiB of each.
      parameters: [*limit, *cursor]
      responses: {<<: *reads, "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/ParkedPage"}}}}}
  /v1/parked/{number}:
    parameters: &number [{name: number, in: path, required: true, description: The message's id., schema: {type: integer, format: int64}}]
    get:
      operationId: getParked
      summary: Get a parked message with its whole body.
      responses: {<<: *finds, "200": {description: The message., content: {application/json: {schema: &parked {$ref: "#/components/schemas/Parked"}}}}}
  /v1/parked/{number}/replay:
    parameters: *number
    post:
      operationId: replayParked
      summary: Take a parked message as if it had just arrived. If it still cannot be used, it stays.
      responses: {<<: *writes, "204": {description: It was used.}, "404": *problem, "409": *problem}
  /v1/parked/{number}/drop:
    parameters: *number
    post:
      operationId: dropParked
      summary: Remove a parked message for good.
      responses: {<<: *writes, "204": {description: It is gone.}, "404": *problem}
  /v1/info:
    get:
      operationId: getInfo
      summary: Describe the server, and what the caller may do.
      responses: {<<: *guarded, "200": {description: The server., content: {application/json: {schema: {$ref: "#/components/schemas/Info"}}}}}
  /healthz:
    get:
      operationId: getHealth
      summary: Learn whether the process answers.
      security: []
      responses:
        "200": &ok {description: It does., content: {application/json: {schema: {type: object, required: [status], properties: {status: {const: ok}}}}}}
        "403": *problem
  /readyz:
    get:
      operationId: getReadiness
      summary: Learn whether the engine runs and reaches its store and broker.
      security: []
      responses: {"200": *ok, "403": *problem, "503": *later}
  /metrics:
    get:
      operationId: getMetrics
      summary: Get metrics for Prometheus.
      responses: {"200": {description: The metrics., content: {text/plain: {schema: {type: string}}}}, "401": *problem, "403": *problem}
  /openapi.json:
    get:
      operationId: getOpenAPI
      summary: Get this document.
      security: []
      responses: {"200": {description: The document., content: {application/json: {schema: {type: object}}}}, "403": *problem}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "SAGARUN_TOKEN, or SAGARUN_READ_TOKEN for GET alone."}
  parameters:
    id: {name: id, in: path, required: true, description: "The saga's id, percent-encoded.", schema: {type: string}}
    queryId: {name: id, in: query, description: "The saga's id, if the path has - in its place. For ids with slashes, which some proxies rewrite.", schema: {type: string}}
    wait: {name: wait, in: query, description: "Hold the answer until the saga ends or is stuck, for at most this long (10s; up to 1h). Check its status.", schema: {type: string}}
    dryRun: {name: dry_run, in: query, description: Give the same answer and change nothing., schema: {type: boolean}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
    cursor: {name: cursor, in: query, description: The `next` of the page before., schema: {type: string}}
  responses:
    Problem:
      description: The request was not carried out.
      content: &why {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Later:
      description: The server is overloaded, or cannot use its store or broker.
      headers: {Retry-After: {required: true, description: Seconds., schema: {type: integer}}}
      content: *why
  schemas:
    Problem:
      type: object
      required: [type, title, status, detail]
      properties:
        type: {type: string, examples: ["urn:sagarun:conflict"]}
        title: &text {type: string}
        status: &integer {type: integer}
        detail: {type: string, description: "What is wrong, and what to do about it."}
    Status: {type: string, enum: [waiting, running, compensating, stuck, completed, compensated]}
    Start:
      type: object
      additionalProperties: false
      required: [saga]
      properties:
        saga: *text
        input: {description: "Any JSON that the saga's input schema allows. The default is {}."}
        id: {type: string, minLength: 1, description: At most 128 bytes. The default is a new UUID.}
    Started:
      type: object
      required: [id, new]
      properties: {id: *text, new: &boolean {type: boolean}, problem: {$ref: "#/components/schemas/Problem"}}
    Summary:
      type: object
      required: [id, saga, revision, status, reason, created_at, updated_at]
      properties:
        id: *text
        saga: *text
        revision: *text
        status: *status
        reason: {type: string, description: "Why it is stuck, or else why it rolled back."}
        created_at: &time {type: string, format: date-time}
        updated_at: *time
        sandbox: {type: boolean, description: "Stand-ins, not real services, answer it."}
    Saga:
      allOf: [{$ref: "#/components/schemas/Summary"}]
      type: object
      required: [warnings, input, data, output, steps, waiting_for, history]
      properties:
        parent: {type: string, description: The saga that called this one.}
        warnings: &texts {type: array, items: *text}
        input: {}
        data: {type: object}
        output: {}
        locks: *texts
        steps: {type: array, items: {$ref: "#/components/schemas/Step"}}
        waiting_for: {type: array, items: {$ref: "#/components/schemas/Awaited"}}
        history: {type: array, items: {$ref: "#/components/schemas/Event"}}
    Acted:
      allOf: [{$ref: "#/components/schemas/Saga"}]
      type: object
      required: [changed]
      properties:
        changed: {type: boolean, description: "False if there was nothing to do, as for a repeat."}
        dry_run: *boolean
    Step:
      type: object
      required: [name, status, attempts]
      properties:
        name: {type: string, examples: [create-ticket, "each-line[3]/reserve"]}
        status: {type: string, enum: [pending, running, completed, skipped, failed, cancelled, abandoned, compensating, compensated, stuck]}
        attempts: *integer
        compensation_attempts: *integer
        child: *text
    Awaited:
      type: object
      required: [kind, detail]
      properties:
        kind: {type: string, enum: [reply, broker, backoff, event, sleep, child, lock, operator]}
        step: *text
        detail: *text
        until: *time
        holder: {type: string, description: The saga that is ahead for a lock.}
    Event:
      type: object
      required: [seq, at, type]
      properties:
        seq: *integer
        at: *time
        type: {type: string, examples: [started, command_sent, reply, timed_out, stuck, completed]}
        step: *text
        phase: {type: string, enum: [action, compensation]}
        name: {type: string, description: "That of a command, an event or a child's saga."}
        message_id: *text
        attempt: *integer
        outcome: *text
        reply_type: *text
        child: *text
        detail: *text
        duration_us: {type: integer, format: int64, description: How long the answer was awaited.}
        body: {}
    Count:
      type: object
      required: [saga, revision, status, count]
      properties: {saga: *text, revision: *text, status: *status, count: &long {type: integer, format: int64}}
    Minute:
      type: object
      required: [until, started]
      properties:
        until: *time
        started: {type: object, description: "By name, then by present status.", additionalProperties: {type: object, additionalProperties: *long}}
    Definition:
      type: object
      required: [name, kind, description, revision]
      properties: {name: *text, kind: {type: string, enum: [saga, choreography]}, description: *text, revision: *text, input_schema: {}}
    Lock:
      type: object
      required: [key, holder, waiters, waiting]
      properties: {key: *text, holder: *text, waiters: {type: array, items: *text, description: The first few.}, waiting: *long}
    Parked:
      type: object
      required: [id, at, reason, kind, size, body]
      properties:
        {id: *long, at: *time, reason: *text, kind: {type: string, enum: [reply, event]}, saga_id: *text, message_id: *text,
         correlation_id: *text, type: *text, outcome: *text, exchange: *text, routing_key: *text, size: *long, body: *text,
         body_base64: {type: string, description: "The body, if it is not UTF-8."}}
    Info:
      type: object
      required: [version, sandbox, read_only, max_size]
      properties: {version: *text, sandbox: *boolean, read_only: *boolean, max_size: *long, trouble: {type: string, description: Why the server is not ready.}}
    SummaryPage:
      type: object
      required: [items, next]
      properties: {items: {type: array, items: {$ref: "#/components/schemas/Summary"}}, next: &next {type: [string, "null"]}}
    LockPage: {type: object, required: [items, next], properties: {items: {type: array, items: {$ref: "#/components/schemas/Lock"}}, next: *next}}
    ParkedPage: {type: object, required: [items, next], properties: {items: {type: array, items: *parked}, next: *next}}
