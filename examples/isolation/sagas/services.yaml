version: 1
participants:
  shop: {channel: shop}
  bank: {channel: bank}
