// Package e2e tests the built binary as a user would run it, against a real
// RabbitMQ and real stores.
package e2e
