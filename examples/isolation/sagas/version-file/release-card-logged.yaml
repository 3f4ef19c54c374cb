version: 1
saga: release-card-logged
description: Record a release, whether or not its hold has come.
import: [../services.yaml]

steps:
  - name: release
    pivot: true
    send: bank.LogRelease
    with:
      order: ${input.order}
