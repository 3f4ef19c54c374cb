# Stand-ins answer in place of real services, so `sagarun start create-order` needs nothing installed.
# For real ones: broker: amqp://guest:guest@localhost:5672/
broker: sandbox
