version: 1
saga: s
participants: {shop: {channel: shop}}
steps:
  - name: hotel
    send: shop.BookHotel
    on_reply:
      Booked: {set: {booking: "${reply.id}"}}
    compensate:
      send: shop.CancelHotel
      with:
        id: ${data.booking}
  - name: flight
    send: shop.BookFlight
    on_reply:
      Booked: {set: {booking: "${reply.id}"}}
    compensate: none
