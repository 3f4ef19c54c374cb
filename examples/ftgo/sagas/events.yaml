# The events of the choreography.
version: 1

x-event: &event
  exchange: ftgo.events
  schema:
    type: object
    required: [orderId]
    properties:
      orderId: {type: integer}

events:
  OrderCreated: *event
  ConsumerVerified: *event
  ConsumerRejected: *event
  TicketCreated: *event
  TicketRejected: *event
  TicketConfirmed: *event
  CardAuthorized: *event
  CardDeclined: *event
  OrderApproved: *event
  OrderRejected: *event
