version: 1
participants:
  shop: {channel: shop}
events:
  Paid: {}
