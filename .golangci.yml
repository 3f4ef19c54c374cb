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
      # Imports point one way: cmd -> adapters -> runtime -> spec -> schema. The
      # packages under internal stand beside the layer that they serve.
      rules:
        leaves:
          files:
            - "${base-path}/schema/**"
            - "${base-path}/internal/duration/**"
            - "${base-path}/internal/source/**"
            - "${base-path}/internal/suggest/**"
            - "${base-path}/internal/textfile/**"
            - "${base-path}/internal/value/**"
            - "${base-path}/internal/wire/**"
            - "!$test"
          deny:
            - {pkg: github.com/sagarun, desc: a leaf imports nothing of ours}
        language:
          files:
            - "${base-path}/spec/**"
            - "${base-path}/internal/expr/**"
            - "${base-path}/internal/model/**"
            - "${base-path}/internal/report/**"
            - "${base-path}/internal/settingsfile/**"
            - "${base-path}/internal/shape/**"
            - "${base-path}/internal/yamldoc/**"
            - "!$test"
          deny:
            - {pkg: github.com/sagarun/sagarun/runtime, desc: the language knows nothing of running it}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: the language knows nothing of running it}
            - {pkg: github.com/sagarun/sagarun/internal/batch, desc: the language knows nothing of running it}
            - {pkg: github.com/sagarun/sagarun/internal/store, desc: the language knows nothing of running it}
            - {pkg: github.com/sagarun/sagarun/internal/rabbit, desc: the language knows nothing of running it}
        engine:
          files:
            - "${base-path}/runtime/**"
            - "${base-path}/internal/batch/**"
            - "${base-path}/internal/store/**"
            - "!$test"
          deny:
            - {pkg: github.com/sagarun/sagarun/adapters, desc: adapters import the engine}
            - {pkg: github.com/sagarun/sagarun/internal/rabbit, desc: the engine knows no broker}
            - {pkg: github.com/rabbitmq, desc: the engine knows no broker}
            - {pkg: github.com/jackc, desc: the engine knows no database driver}
            - {pkg: modernc.org/sqlite, desc: the engine knows no database driver}
        store:
          files:
            - "${base-path}/internal/store/**"
            - "!$test"
          deny:
            - {pkg: github.com/sagarun/sagarun/runtime, desc: the engine drives the store}
            - {pkg: github.com/sagarun/sagarun/internal/batch, desc: the engine drives the store}
        core:
          files:
            - "${base-path}/internal/core/**"
            - "!$test"
          deny:
            - {pkg: os, desc: the core does no I/O}
            - {pkg: io/fs, desc: the core does no I/O}
            - {pkg: net, desc: the core does no I/O}
            - {pkg: log, desc: the core does no I/O}
            - {pkg: syscall, desc: the core does no I/O}
            - {pkg: database, desc: the core does no I/O}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: the core does no I/O}
            - {pkg: github.com/sagarun/sagarun/internal/store, desc: the core does no I/O}
            - {pkg: github.com/sagarun/sagarun/internal/rabbit, desc: the core does no I/O}
            - {pkg: math/rand, desc: the core has no randomness of its own}
            - {pkg: crypto/rand, desc: the core has no randomness of its own}
            - {pkg: github.com/sagarun/sagarun/runtime, desc: the engine drives the core}
            - {pkg: github.com/sagarun/sagarun/internal/batch, desc: the engine drives the core}
            - {pkg: github.com/sagarun/sagarun/spec, desc: the core takes compiled definitions}
        testenv:
          files: ["$all", "!${base-path}/internal/testenv/**", "!${base-path}/internal/*test/**", "!${base-path}/e2e/**", "!$test"]
          deny:
            - {pkg: github.com/sagarun/sagarun/internal/testenv, desc: it is for tests}
        participant:
          files: ["${base-path}/participant/**", "${base-path}/internal/rabbit/**", "!$test"]
          deny:
            - {pkg: github.com/sagarun/sagarun/runtime, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/adapters, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/spec, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/internal/core, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/internal/batch, desc: a participant does not carry the engine}
            - {pkg: github.com/sagarun/sagarun/internal/store, desc: a participant does not carry the engine}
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
