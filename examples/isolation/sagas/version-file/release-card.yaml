version: 1
saga: release-card
description: Unsafe. A release that comes before its hold is lost.
import: [../services.yaml]

steps:
  - name: release
    pivot: true
    send: bank.Release
    with:
      order: ${input.order}
