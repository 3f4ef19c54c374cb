package store

import "github.com/sagarun/sagarun/internal/core"

// AddRevision keeps a definition for as long as the store lasts.
func (tx *Tx) AddRevision(revision, name string, source []byte) {
	tx.Exec(`INSERT INTO revisions (revision, name, created_at, source) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING`,
		revision, name, int64(tx.Now()), source)
}

// Revision returns a stored definition, or nil.
func (tx *Tx) Revision(revision string) []byte {
	for _, r := range tx.Query(`SELECT source FROM revisions WHERE revision = ?`, revision) {
		return r.Bytes(0)
	}
	return nil
}

// An offer says that some spec directory has a definition that listens for
// events. Any process may be handed any event, so each must know what the others
// would do with it, even if its own files differ.

// Offer records or renews an origin's offer.
func (tx *Tx) Offer(origin, name, revision string) {
	tx.Exec(`INSERT INTO offers (origin, name, revision, seen_at) VALUES (?, ?, ?, ?)
		ON CONFLICT (origin, name) DO UPDATE SET revision = excluded.revision, seen_at = excluded.seen_at`,
		origin, name, revision, int64(tx.Now()))
}

// WithdrawOffers removes an origin's offers, and any not renewed since a time.
func (tx *Tx) WithdrawOffers(origin string, since core.Instant) {
	tx.Exec(`DELETE FROM offers WHERE origin = ? OR seen_at < ?`, origin, int64(since))
}

// Offered is a definition that some origin has.
type Offered struct{ Origin, Name, Revision string }

// Offers returns those renewed since a time, newest revision first.
func (tx *Tx) Offers(since core.Instant) []Offered {
	rows := tx.Query(`SELECT o.origin, o.name, o.revision FROM offers o JOIN revisions r ON r.revision = o.revision
		WHERE o.seen_at >= ? ORDER BY r.created_at DESC, o.revision, o.origin`, int64(since))
	return scanAll(rows, func(r Row) Offered { return Offered{r.Text(0), r.Text(1), r.Text(2)} })
}
