version: 1
name: other-names
participants: {shop: {queue: shop}}
steps:
  - id: reserve
    if: ${input.gift}
    action: shop.Reserve
    payload: {}
    retry: {max_attempts: 3}
    rollback: {send: shop.Release}
