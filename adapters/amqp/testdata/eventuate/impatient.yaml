version: 1
saga: impatient
import: [services.yaml]

steps:
  - name: create-ticket
    send: kitchen.CreateTicket
    timeout: 50ms
    retry: {attempts: 3, backoff: 1ms}
    compensate:
      send: kitchen.CancelTicket
