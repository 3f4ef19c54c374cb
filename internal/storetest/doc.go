// Package storetest is the conformance suite: every test in it runs against
// SQLite, on a real file, and against a real PostgreSQL. It has no code of its
// own. To hold another adapter to it, add that to the backends.
package storetest
