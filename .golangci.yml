version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable:
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - nilnesserr
    - nolintlint
    - reassign
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - wastedassign

  settings:
    errcheck:
      exclude-functions:
        # After a commit it only reports that the transaction is over.
        - (*database/sql.Tx).Rollback
    errorlint:
      # %v on a second error is how a cause is shown without being promised.
      errorf: false
    gocritic:
      disabled-checks: [ifElseChain]
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # Imports point one way: cmd -> adapters -> runtime -> spec -> schema.
      rules:
        schema:
          files: ["${base-path}/schema/**", "!$test"]
          deny:
            - {pkg: github.com/sagarun/sagarun/spec, desc: spec imports schema}
            - {pkg: github.com/sagarun/sagarun/runtime, desc: runtime is above schema}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: adapters are above schema}
        spec:
          files: ["${base-path}/spec/**", "!$test"]
          deny:
            - {pkg: github.com/sagarun/sagarun/runtime, desc: runtime imports spec}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: adapters are above spec}
        runtime:
          files: ["${base-path}/runtime/**", "${base-path}/internal/batch/**", "!$test"]
          deny:
            - {pkg: github.com/sagarun/sagarun/adapters, desc: adapters import runtime}
            - {pkg: github.com/rabbitmq, desc: the engine knows no broker}
            - {pkg: github.com/jackc, desc: the engine knows no database}
            - {pkg: modernc.org/sqlite, desc: the engine knows no database}
        core:
          files: ["${base-path}/internal/core/**", "!$test"]
          deny:
            - {pkg: os, desc: the core does no I/O}
            - {pkg: io/fs, desc: the core does no I/O}
            - {pkg: net, desc: the core does no I/O}
            - {pkg: log, desc: the core does no I/O}
            - {pkg: syscall, desc: the core does no I/O}
            - {pkg: database, desc: the core does no I/O}
            - {pkg: math/rand, desc: the core has no randomness of its own}
            - {pkg: crypto/rand, desc: the core has no randomness of its own}
            - {pkg: github.com/sagarun/sagarun/runtime, desc: runtime drives the core}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: the core does no I/O}
            - {pkg: github.com/sagarun/sagarun/internal/sqlstore, desc: the core does no I/O}
            - {pkg: github.com/sagarun/sagarun/internal/rabbit, desc: the core does no I/O}
        participant:
          files: ["${base-path}/participant/**", "${base-path}/internal/rabbit/**", "${base-path}/internal/wire/**", "!$test"]
          deny:
            - {pkg: github.com/sagarun/sagarun/runtime, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/spec, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/internal/core, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/internal/model, desc: a participant does not carry CEL}
            - {pkg: github.com/sagarun/sagarun/internal/expr, desc: a participant does not carry CEL}
            - {pkg: cel.dev, desc: a participant does not carry CEL}
        cobra:
          files: ["$all", "!${base-path}/cmd/**", "!$test"]
          deny:
            - {pkg: github.com/spf13/cobra, desc: only cmd knows the command line}
            - {pkg: github.com/sagarun/sagarun/cmd, desc: nothing imports cmd}
        yaml:
          files: ["$all", "!${base-path}/internal/yamldoc/**", "!$test"]
          deny:
            - {pkg: gopkg.in/yaml.v3, desc: it is archived upstream and stays behind internal/yamldoc}
            - {pkg: go.yaml.in/yaml, desc: YAML is read by internal/yamldoc}

  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
