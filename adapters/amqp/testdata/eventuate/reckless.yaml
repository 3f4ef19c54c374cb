version: 1
saga: reckless
import: [services.yaml]

steps:
  - name: create-ticket
    send: kitchen.CreateTicket
    timeout: 50ms
    on_silence: undo
    compensate:
      send: kitchen.CancelTicket
