# The services run this themselves. sagarun checks it, draws it and follows each order.
version: 1
choreography: create-order-events
description: Approve or reject a pending order by events alone.
import: [events.yaml]

correlate: ${event.orderId}
starts_with: OrderCreated

reactions:
  - {service: consumer, after: [OrderCreated], emits: [ConsumerVerified, ConsumerRejected]}
  - {service: kitchen, after: [OrderCreated], emits: [TicketCreated, TicketRejected]}
  - {service: accounting, after: [ConsumerVerified, TicketCreated], emits: [CardAuthorized, CardDeclined]}

  # The order is approved last, so that a cancellation never finds its ticket pending.
  - {service: kitchen, after: [CardAuthorized], emits: [TicketConfirmed]}
  - {service: order, after: [TicketConfirmed], emits: [OrderApproved]}

  # The kitchen takes its ticket back.
  - {service: kitchen, after: [CardDeclined]}
  - {service: kitchen, after: [ConsumerRejected, TicketCreated]}

  - {service: order, after: [ConsumerRejected], emits: [OrderRejected]}
  - {service: order, after: [TicketRejected], emits: [OrderRejected]}
  - {service: order, after: [CardDeclined], emits: [OrderRejected]}

completed_on: [OrderApproved]
compensated_on: [OrderRejected]
timeout: 1m
