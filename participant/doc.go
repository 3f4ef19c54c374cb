// Package participant turns a service with a SQLite or PostgreSQL database
// into a correct participant in sagas on RabbitMQ.
//
// A handler does its work in the transaction that it is given, and the package
// does the rest:
//
//   - A repeated command does no work and gets the stored reply.
//   - An undo that overtakes its action blocks that action, and an undo of
//     something that was not done does nothing.
//   - Replies and events are stored with the work and sent from an outbox, so
//     they go out if and only if it commits.
//
// Make a [Service] with [New], give it handlers with [Handle] and [Subscribe],
// and call [Service.Run]. The package imports no database driver; it is tested
// with modernc.org/sqlite and github.com/jackc/pgx/v5/stdlib.
package participant
