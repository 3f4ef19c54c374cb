# RabbitMQ, and sagarun serving ./sagas with its dashboard on http://localhost:7242
#
#   SAGARUN_TOKEN=choose-one docker compose up
#
# Your services reach the broker at amqp://sagarun:sagarun@localhost:5672/
services:
  rabbitmq:
    image: rabbitmq:4-management
    # RabbitMQ keeps its data under its host's name.
    hostname: rabbitmq
    environment:
      RABBITMQ_DEFAULT_USER: sagarun
      RABBITMQ_DEFAULT_PASS: sagarun
    ports: ["127.0.0.1:5672:5672", "127.0.0.1:15672:15672"]
    volumes: ["rabbitmq:/var/lib/rabbitmq"]

  sagarun:
    build: .
    # serve waits for a broker that is not up yet.
    depends_on: [rabbitmq]
    restart: unless-stopped
    environment:
      SAGARUN_BROKER: amqp://sagarun:sagarun@rabbitmq:5672/
      SAGARUN_TOKEN: ${SAGARUN_TOKEN:?choose a token for the API and the dashboard}
    ports: ["127.0.0.1:7242:7242"]
    volumes: ["./sagas:/sagas:ro", "sagarun:/data"]

volumes:
  rabbitmq:
  sagarun:
