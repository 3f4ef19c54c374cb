version: 1
choreography: flow
correlate: ${event.id}
starts_with: A
reactions:
  - {service: shop, after: [A], emits: [B]}
completed_on: [B]
