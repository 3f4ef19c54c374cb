services:
  rabbit: {image: rabbitmq}
