version: 1
saga: t
participants:
  shop: {channel: shop}
steps:
  - {name: tell, pivot: true, notify: shop.Tell}
