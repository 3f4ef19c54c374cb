version: 1
saga: order
import: [services.yaml]

steps:
  - name: create-ticket
    send: kitchen.CreateTicket
    with: ${input}
    on_reply:
      CreateTicketReply:
        set:
          ticketId: ${reply.ticketId}
    compensate:
      send: kitchen.CancelTicket

  - name: authorize
    pivot: true
    send: accounting.Authorize
    on_reply:
      ftgo.accounting.NothingToPay:
        outcome: success

  - name: confirm-ticket
    send: kitchen.ConfirmTicket
    retry: {backoff: 1ms}
    with:
      ticketId: ${data.ticketId}

  - name: announce
    notify: kitchen.Announce
