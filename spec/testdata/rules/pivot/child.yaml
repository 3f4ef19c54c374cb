version: 1
saga: child
participants: {shop: {channel: shop}}
steps: [{name: pay, send: shop.Pay, pivot: true}]
