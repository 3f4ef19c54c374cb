package store

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/value"
)

// Waits and events find each other by a digest of the matched fields, so that
// neither has to scan the other. A shape is a set of field names that some wait
// has matched on; an event is indexed once for each shape of its topic.

// Event is a domain event, kept for waits that come after it.
type Event struct {
	// Topic says which kind of event it is, whatever a definition calls that.
	Topic     string
	MessageID string
	Body      []byte
}

func (e *Event) key() string {
	if e.MessageID == "" {
		return digest(e.Topic, "", string(e.Body))
	}
	return digest(e.Topic, e.MessageID)
}

// Wait is a step that awaits an event.
type Wait struct {
	Saga       int64
	Path, Name string
}

func digest(parts ...string) string {
	encoded, _ := json.Marshal(parts) // a list of strings always encodes
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:16])
}

// matchKey digests the fields of a body, or returns false if it lacks one.
func matchKey(topic string, fields []string, body any) (string, bool) {
	object, _ := body.(map[string]any)
	parts := []string{topic}
	for _, field := range fields {
		v, ok := object[field]
		if !ok {
			return "", false
		}
		parts = append(parts, field, value.Key(v))
	}
	return digest(parts...), true
}

// Keep stores an event, and returns the waits that it ends: one for each saga,
// and none if it has been seen before.
func (tx *Tx) Keep(e *Event, body any) []Wait {
	tx.Exclusive()
	key := e.key()
	if len(tx.Query(`SELECT at FROM events WHERE key = ?`, key)) > 0 {
		return nil
	}
	tx.Exec(`INSERT INTO events (key, topic, message_id, at, body) VALUES (?, ?, ?, ?, ?)`,
		key, e.Topic, e.MessageID, int64(tx.Now()), e.Body)

	var ended []Wait
	served := map[int64]bool{}
	for _, shape := range tx.Query(`SELECT fields FROM shapes WHERE topic = ? ORDER BY fields`, e.Topic) {
		var fields []string
		if json.Unmarshal(shape.Bytes(0), &fields) != nil {
			continue
		}
		match, ok := tx.indexEvent(key, e.Topic, fields, body, tx.Now())
		if !ok {
			continue
		}
		for _, r := range tx.Query(`SELECT saga, path, name FROM waits WHERE match_key = ? ORDER BY saga, since, length(path), path`, match) {
			if w := (Wait{r.Int(0), r.Text(1), r.Text(2)}); !served[w.Saga] {
				served[w.Saga] = true
				tx.Unawait(w.Saga, w.Path)
				tx.use(key, w.Saga)
				ended = append(ended, w)
			}
		}
	}
	return ended
}

func (tx *Tx) indexEvent(key, topic string, fields []string, body any, at core.Instant) (string, bool) {
	match, ok := matchKey(topic, fields, body)
	if ok {
		tx.Exec(`INSERT INTO event_matches (event, match_key, at) VALUES (?, ?, ?)`, key, match, int64(at))
	}
	return match, ok
}

func (tx *Tx) use(event string, saga int64) {
	tx.Exec(`INSERT INTO event_uses (event, saga) VALUES (?, ?)`, event, saga)
}

// Await returns the oldest event kept since a time that ends a wait and that
// its saga has not had yet. If there is none, it stores the wait.
func (tx *Tx) Await(w Wait, topic string, match map[string]any, since core.Instant) (Event, bool) {
	tx.Exclusive()
	fields := slices.Sorted(maps.Keys(match))
	tx.learnShape(topic, fields)
	key, _ := matchKey(topic, fields, match)
	for _, r := range tx.Query(`SELECT e.key, e.message_id, e.body FROM event_matches m JOIN events e ON e.key = m.event
		WHERE m.match_key = ? AND m.at >= ? AND NOT EXISTS (SELECT 1 FROM event_uses u WHERE u.event = m.event AND u.saga = ?)
		ORDER BY m.at LIMIT 1`, key, int64(since), w.Saga) {
		tx.use(r.Text(0), w.Saga)
		return Event{Topic: topic, MessageID: r.Text(1), Body: r.Bytes(2)}, true
	}
	tx.Exec(`INSERT INTO waits (saga, path, name, match_key, since) VALUES (?, ?, ?, ?, ?)`, w.Saga, w.Path, w.Name, key, int64(tx.Now()))
	return Event{}, false
}

// learnShape indexes the events already kept by a shape that is new.
func (tx *Tx) learnShape(topic string, fields []string) {
	shape := string(core.AppendJSON(nil, fields))
	if len(tx.Query(`SELECT fields FROM shapes WHERE topic = ? AND fields = ?`, topic, shape)) > 0 {
		return
	}
	tx.Exec(`INSERT INTO shapes (topic, fields) VALUES (?, ?)`, topic, shape)
	for after := ""; ; {
		rows := tx.Query(`SELECT key, at, body FROM events WHERE key > ? AND topic = ? ORDER BY key LIMIT 100`, after, topic)
		if len(rows) == 0 {
			return
		}
		for _, r := range rows {
			after = r.Text(0)
			if body, err := value.Decode(r.Bytes(2)); err == nil {
				tx.indexEvent(after, topic, fields, body, r.Instant(1))
			}
		}
	}
}

// Unawait forgets a wait.
func (tx *Tx) Unawait(saga int64, path string) {
	tx.Exclusive()
	tx.Exec(`DELETE FROM waits WHERE saga = ? AND path = ?`, saga, path)
}

// ExpiredEvents returns the keys of events that came before a time.
func (tx *Tx) ExpiredEvents(before core.Instant, limit int) []string {
	rows := tx.Query(`SELECT key FROM events WHERE at < ? ORDER BY at LIMIT ?`, int64(before), int64(limit))
	return scanAll(rows, func(r Row) string { return r.Text(0) })
}

// ForgetEvents removes events, with their index entries.
func (tx *Tx) ForgetEvents(keys []string) {
	tx.Exclusive()
	for _, key := range keys {
		tx.Exec(`/*many*/ DELETE FROM events WHERE key = ?`, key)
	}
}
