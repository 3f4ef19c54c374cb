# The .deb. scripts/release sets the variables.
name: sagarun
arch: ${ARCH}
version: ${VERSION}
section: net
maintainer: The sagarun authors
description: |-
  Runs sagas declared in YAML, over RabbitMQ
  sagarun makes one business operation happen in all of your services, or be
  undone in all of them.
license: Apache-2.0
suggests: [rabbitmq-server]
contents:
  - {src: "${STAGE}/sagarun", dst: /usr/bin/sagarun, expand: true}
  - {src: "${STAGE}/completions/sagarun.bash", dst: /usr/share/bash-completion/completions/sagarun, expand: true}
  - {src: "${STAGE}/completions/sagarun.zsh", dst: /usr/share/zsh/vendor-completions/_sagarun, expand: true}
  - {src: "${STAGE}/completions/sagarun.fish", dst: /usr/share/fish/vendor_completions.d/sagarun.fish, expand: true}
  - {src: "${STAGE}/THIRD_PARTY_LICENSES", dst: /usr/share/doc/sagarun/THIRD_PARTY_LICENSES, expand: true}
  - {src: LICENSE, dst: /usr/share/doc/sagarun/copyright}
  - {src: README.md, dst: /usr/share/doc/sagarun/README.md}
  - {src: docs, dst: /usr/share/doc/sagarun/docs, type: tree}
  - {src: packaging/sagarun.service, dst: /lib/systemd/system/sagarun.service}
  - {src: packaging/sagarun.yaml, dst: /etc/sagarun/sagarun.yaml, type: config|noreplace}
  - {src: packaging/sagarun.env, dst: /etc/sagarun/sagarun.env, type: config|noreplace, file_info: {mode: 0600}}
  - {dst: /etc/sagarun/sagas, type: dir}
scripts:
  postinstall: packaging/postinstall
  preremove: packaging/preremove
